"""Every command gives the command line's numbers, messages and files."""

import json
import re
from functools import partial
from inspect import signature

import numpy as np
import pandas as pd
import pytest
from command_line import answer, assert_same, run

import seqspace
from seqspace import Model

SMALL = "krusell-smith --set n_a=40 --set n_e=3"
KS = Model("krusell-smith", {"n_a": np.int64(40), "n_e": 3})
NK = Model("nk-textbook")

CASES = {
    f"check {SMALL}": KS.check,
    "steady rbc --set 'alpha=0.1+0.2'": Model("rbc").with_parameters(alpha="0.1+0.2").steady,
    f"distribution {SMALL} --of a --of -c --by e --shock tfp --dates 0,5": lambda: KS.distribution(
        "tfp", of=["a", "-c"], by="e", dates=np.array([0, 5])
    ),
    f"jacobian {SMALL} --block households --inputs r,w --outputs C": lambda: KS.jacobian(
        ["r", "w"], "C", block="households"
    ),
    "hessian rbc --horizon 12 --inputs Z --outputs C": lambda: Model("rbc", horizon=12).hessian("Z", "C"),
    f"irf {SMALL} --shock tfp --shock Z=-0.02,rho=0.5,start=2 --method second-order": lambda: KS.irf(
        ["tfp", seqspace.decaying("Z", np.float64(-0.02), 0.5, 2)], method="second-order"
    ),
    f"irf {SMALL} --shock tfp --decompose C": lambda: KS.irf("tfp", decompose="C"),
    f"irf {SMALL} --from beta=beta-0.002": lambda: KS.irf(from_={"beta": "beta-0.002"}),
    "irf brock-mirman --initial K=0.5*K": lambda: Model("brock-mirman").irf(initial={"K": "0.5*K"}),
    f"compare {SMALL} --shock tfp --scales -1,2": lambda: KS.compare("tfp", scales=[-1, 2]),
    "ramsey nk-textbook --shock cost_push --start time-0": lambda: NK.ramsey("cost_push", start="time-0"),
    "ramsey davila-schaab-hank": Model("davila-schaab-hank").ramsey,
    "steady nk-textbook": Model("nk-textbook", accept_kinks=True).steady,
    "discretion nk-textbook --shock cost_push": lambda: NK.discretion("cost_push"),
    "rules nk-textbook --shock cost_push --over phi_pi=1.1:5": lambda: NK.rules(
        "cost_push", over={"phi_pi": (1.1, 5)}
    ),
    "risk harrison --variant risk --set n_r=5 --set n_u=3 --set n_d=21": lambda: Model(
        "harrison", {"n_r": 5, "n_u": 3, "n_d": 21}, variants="risk"
    ).risk(),
    "moments nk-textbook --lags 2 --simulate 9 --seed 3": lambda: NK.moments(lags=2, simulate=9, seed=3),
}


@pytest.mark.filterwarnings("ignore::seqspace.SeqspaceWarning")
@pytest.mark.parametrize("command", CASES)
def test_a_command_has_the_command_lines_numbers(command, capfd):
    result = CASES[command]()
    assert capfd.readouterr() == ("", "")
    assert_same(result, answer(command))
    assert len(result.to_pandas()) > 0


def test_every_option_of_every_command_has_a_keyword():
    listing = run("--help").stdout.split("Commands:")[1].split("\n\n")[0]
    commands = set(re.findall(r"^  (\w+)", listing, re.MULTILINE)) - {"help", "models", "schema"}
    of_the_model = {"set", "guess", "variant", "horizon", "threads", "ignore_determinacy", "curvature"}
    of_the_model.add("accept_kinks")
    shared = {"out", "all", "plot", "units", "plot_dates", "from", "initial", "distribution"}
    for command in commands:
        flags = re.findall(r"^ +--([\w-]+)", run(f"{command} --help").stdout, re.MULTILINE)
        own = {flag.replace("-", "_") for flag in flags} - of_the_model - shared - {"format", "no_plot"}
        keywords = getattr(Model, command).__annotations__
        assert all(name in keywords or f"{name}s" in keywords for name in own), (command, own)


def test_a_dictionary_is_a_model_and_an_array_is_a_shock():
    model = Model(
        {
            "parameters": {"rho": np.float32(0.5), "e": 0},
            "unknowns": ["x"],
            "conditions": ["x = rho * x(-1) + e"],
        }
    )
    np.testing.assert_allclose(model.irf({"e": np.array([1, -0.5, 2])}).paths["x"][:4], [1, 0, 2, 1])


def test_the_likelihood_reads_files_frames_and_missing_values_alike(tmp_path):
    data = NK.moments(simulate=30).to_pandas()[["pi", "x"]].copy()
    data.loc[4, "pi"] = np.nan
    data.to_csv(tmp_path / "data.csv")
    expected = answer(f"likelihood nk-textbook --data '{tmp_path}/data.csv' --error x=0.001")
    for source in (data, tmp_path / "data.csv"):
        assert_same(NK.likelihood(source, errors={"x": 0.001}), expected)
        assert NK.dynamics().log_likelihood(source, errors={"x": 0.001}) == expected["log_likelihood"]


def test_masses_have_one_axis_for_each_state_and_can_start_a_path():
    mass = KS.distribution().populations[0]["mass"]
    assert mass.shape == (3, 40)
    at_rest = KS.irf(distribution={"mass": mass.ravel()}, initial={"K": "K"})
    assert np.abs(at_rest.paths["K"]).max() < 1e-9


@pytest.mark.parametrize("name", ["paths.csv", "paths.svg"])
def test_out_writes_the_command_lines_file(name, tmp_path):
    result = NK.irf("demand", out=tmp_path / name)
    assert run(f"irf nk-textbook --shock demand --out '{tmp_path}/theirs-{name}'").returncode == 0
    assert (tmp_path / name).read_text() == (tmp_path / f"theirs-{name}").read_text()
    pd.testing.assert_series_equal(
        result.to_pandas()["x"], pd.Series(result.paths["x"]), check_exact=True, check_names=False
    )


def test_out_spares_the_models_own_file(tmp_path):
    path = tmp_path / "mine.json"
    path.write_text(seqspace.bundled_json("rbc"))
    with pytest.raises(seqspace.InputError, match="overwrite"):
        Model(path).steady(out=path)
    assert json.loads(path.read_text())["parameters"]


@pytest.mark.parametrize(
    ("command", "call", "error", "status"),
    [
        ("steady rcb", lambda: Model("rcb"), seqspace.InputError, 2),
        ("steady rbc --set alhpa=1", lambda: Model("rbc", {"alhpa": 1}), seqspace.InputError, 2),
        ("irf nk-textbook --shock demnad", lambda: NK.irf("demnad"), seqspace.InputError, 2),
        (
            "irf nk-textbook --shock demand --set phi_pi=0.5",
            lambda: NK.with_parameters(phi_pi=0.5).irf("demand"),
            seqspace.SolutionError,
            3,
        ),
    ],
)
def test_a_failure_is_an_exception_with_the_same_message(command, call, error, status):
    with pytest.raises(error) as raised:
        call()
    done = run(command)
    assert (done.returncode, done.stderr) == (status, f"error: {raised.value}\n")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: NK.irf("demand", method="exact"), "nonlinear"),
        (lambda: NK.irf("demand", colour="red"), "colour"),
        (lambda: NK.irf({"u": [[1.0]]}), "shape"),
        (lambda: NK.irf({"u": [0.1, np.nan]}), "shock-1.csv"),
        (lambda: NK.irf(np.ones(3)), "its name"),
        (lambda: NK.likelihood({"x": [1, 2], "pi": [1]}), "same dates"),
        (lambda: NK.steady().plot(), "no paths"),
        (lambda: Model({"parameters": {"a": np.nan}}), "JSON"),
        (lambda: Model("rbc", threads=0), "threads"),
        (lambda: Model("rbc", horizon=-1), "horizon"),
        (lambda: Model(None), "a name, a path or a dictionary"),
        (lambda: Model("rbc", {"alpha": None}), "`alpha` must be a number or a string, not None"),
        (lambda: NK.irf("demand", threads=1), "does not take threads"),
        (lambda: NK.moments(lags=-1), "lags"),
        (lambda: NK.dynamics().moments(lags=-1), "lags must be a whole number"),
        (lambda: NK.dynamics().simulate(periods=5, seed=-1), "seed"),
        (lambda: NK.dynamics().jacobian(None), "one or more inputs"),
        (lambda: NK.rules("demand", over={"phi_pi": 3}), "a pair"),
    ],
)
def test_bad_input_is_explained(call, words):
    with pytest.raises(seqspace.InputError, match=words):
        call()


KEPT = NK.dynamics()
DATA = {"x": [0.01, 0.02]}
# Each callable, with arguments that it accepts.
CALLS = [
    (Model, {"source": "nk-textbook"}),
    (NK.irf, {"shock": "demand"}),
    (NK.hessian, {"inputs": "u", "outputs": "x", "date": 0}),
    (NK.moments, {}),
    (NK.likelihood, {"data": DATA}),
    (KEPT.irf, {"shock": "demand"}),
    (KEPT.jacobian, {"inputs": "u", "outputs": "x"}),
    (KEPT.moments, {}),
    (KEPT.simulate, {"periods": 3}),
    (KEPT.log_likelihood, {"data": DATA}),
    (seqspace.bundled_json, {"name": "rbc"}),
]


@pytest.mark.parametrize("value", [-1, 2**70, [None], {"x": None}, {1: 2}, object(), np.array(0.5), None])
def test_an_argument_of_any_kind_works_or_raises_our_error(value):
    calls = [partial(it.with_parameters, value) for it in (NK, KEPT)]
    calls += [partial(it.with_parameters, kappa=value) for it in (NK, KEPT)]
    for call, accepted in CALLS:
        # A default is known to work, and would only cost time.
        tried = [it.name for it in signature(call).parameters.values() if it.default is not value]
        calls += [partial(call, **{**accepted, name: value}) for name in tried]
    refused = 0
    for call in calls:
        try:
            call()
        except seqspace.SeqspaceError:
            refused += 1
    assert refused > 10


def test_a_step_with_gaps_is_an_array_too():
    people = {"states": {"a": "points([0, 1])", "z": "markov([1], [[1]])"}, "moves": {"a": "a / 2"}}
    people |= {"steps": ["slope = slope_up(3 * a)"], "outputs": {"A": "if(is_last(a), 0, slope)"}}
    arrays = Model({"blocks": {"people": people}}).distribution().populations[0]["arrays"]
    np.testing.assert_array_equal(arrays["slope"], [[3.0], [np.nan]], strict=True)


def test_a_warning_has_its_code_and_points_to_the_callers_line():
    model = Model("krusell-smith", {"n_a": 40, "n_e": 3}, horizon=200)
    for solver in (model, model.dynamics()):
        with pytest.warns(seqspace.SeqspaceWarning) as caught:
            result = solver.irf("Z=0.01,rho=0.96")
        assert "shock-outlasts-horizon" in [warning.code for warning in result.warnings]
        assert {warning.filename for warning in caught} == {__file__}


def test_a_plot_holds_the_paths_of_each_policy():
    plan = NK.ramsey("cost_push", plot="x", units="deviations", plot_dates=10)
    (axes,) = plan.plot().axes
    for line, paths in zip(axes.lines, (plan.paths, plan.rule["paths"]), strict=False):
        np.testing.assert_array_equal(line.get_ydata(), paths["x"][:10])


def test_matrices_and_distributions_plot():
    jacobian = NK.jacobian("u", "x")
    np.testing.assert_array_equal(jacobian.plot().axes[0].images[0].get_array(), jacobian.jacobians["x"]["u"])
    assert KS.distribution().plot().axes[1].lines[0].get_ydata()[-1] == pytest.approx(1)
