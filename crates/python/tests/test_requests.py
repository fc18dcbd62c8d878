"""Requests are checked as on the command line, and arrays mean what the columns of a CSV file do."""

import html
import re
import tempfile

import numpy as np
import pandas as pd
import pytest
from command_line import assert_same

import seqspace
from seqspace import Model

KS = Model("krusell-smith", {"n_a": 20, "n_e": 3})
NK = Model("nk-textbook")
UNIFORM = np.full(60, 1 / 60)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: NK.steady(maximise="x"), "--maximise needs --over"),
        (lambda: NK.steady(over="beta"), "--over needs --maximise"),
        (lambda: NK.steady(plot="x"), "`steady` does not take plot"),
        (lambda: NK.irf(), "needs --shock"),
        (lambda: NK.irf(["demand", "monetary"], interaction=True, initial={"x": 1}), "with a start"),
        (lambda: NK.irf("demand", interaction=1), "True or False"),
        (lambda: KS.irf("tfp", decompose="C", interaction=True), "--decompose cannot"),
        (lambda: KS.irf("tfp", decompose="C", plot="Y"), "--decompose cannot"),
        (lambda: NK.compare(()), "needs --shock"),
        (lambda: NK.jacobian(()), "needs --inputs"),
        (lambda: NK.hessian(()), "needs --inputs"),
        (lambda: NK.hessian("u", date=0, discount=0.9), "--date cannot"),
        (lambda: NK.ramsey(start="time-0", promises=0.5), "--promises cannot"),
        (lambda: NK.ramsey(start="never"), "timeless or time-0"),
        (lambda: NK.ramsey("demand", efficiency=True, by="x"), "with --by"),
        (lambda: NK.ramsey(efficiency=True, from_rule=True), "with --from-rule"),
        (lambda: NK.ramsey(efficiency=True, unchecked=True), "with --unchecked"),
        (lambda: NK.rules(()), "needs --shock"),
        (lambda: NK.rules("demand", method="second-order"), "linear or nonlinear"),
        (lambda: NK.risk(initial={"d": 1}, from_mean=True), "--from-mean cannot"),
        (lambda: NK.risk(initial={"d": 1, "e": 1}), "one value"),
        (lambda: NK.moments(seed=0), "--seed needs --simulate"),
        (lambda: NK.moments(lags=True), "lags"),
        (lambda: NK.likelihood(None), "needs data"),
        (lambda: NK.irf({}), "no shock"),
        (lambda: NK.irf({"uu": [1.0]}), "`uu`"),
        (lambda: NK.irf({"x": [1.0]}), "`x`"),
        (lambda: NK.irf({"u": [0, np.inf]}), "index 1, column `u`: `inf`"),
        (lambda: NK.irf({"t": [1, 1], "u": [1, 1]}), "repeats the date of index 0"),
        (lambda: NK.irf(pd.DataFrame([[1, 2]], columns=["u", "u"])), "twice"),
        (lambda: NK.likelihood({"xx": [1.0]}), "`xx`"),
        (lambda: NK.likelihood({"t": [0, 1]}), "data"),
        (lambda: NK.irf(distribution={"mass": UNIFORM}), "one household block"),
        (lambda: KS.irf(distribution={"weight": UNIFORM}), "`mass`"),
        (lambda: KS.irf(distribution={"mass": UNIFORM[1:]}), "59 rows of masses, but the block has 60"),
        (lambda: KS.irf(distribution={"mass": UNIFORM * np.nan}), "missing value"),
        (lambda: KS.irf(distribution={"mass": UNIFORM, "a": UNIFORM}), "not the grid's"),
    ],
)
def test_a_bad_request_is_explained(call, words):
    with pytest.raises(seqspace.InputError, match=words):
        call()


def test_series_mean_what_their_csv_file_does(tmp_path):
    def both(frame):
        frame.to_csv(tmp_path / "frame.csv", index=False)
        return frame, tmp_path / "frame.csv"

    shock = pd.DataFrame({"t": [1, 4], "u": [0.01, -0.02]})
    assert_same(*(NK.irf(it).paths for it in both(shock)))
    data = pd.DataFrame({"t": [2, 3, 6], "Year": [1990, 1991, 1994], "x": [0.01, np.nan, -0.01]})
    assert_same(*(NK.likelihood(it) for it in both(data)))
    masses = KS.distribution().to_pandas()[["mass", "e", "a"]]
    assert_same(*(KS.irf("tfp", distribution=it, initial={"K": "K"}).paths for it in both(masses)))


def test_the_dates_of_a_frame_order_its_rows_and_show_its_gaps():
    expected = NK.likelihood({"x": [0.01, 0.02, np.nan, -0.01]})["log_likelihood"]
    newest_first = [-0.01, 0.02, 0.01]
    quarters = pd.PeriodIndex(["2001Q4", "2001Q2", "2001Q1"], freq="Q")
    indexes = [
        quarters,
        quarters.astype(str),
        quarters.to_timestamp(),
        quarters.to_timestamp(how="end").tz_localize("Europe/London"),
        pd.Index([3, 1, 0], name="t"),
        pd.MultiIndex.from_arrays([quarters.year, quarters.quarter], names=["year", "quarter"]),
    ]
    frames = [pd.DataFrame({"x": newest_first}, index) for index in indexes]
    for data in [*frames, *(frame.reset_index() for frame in frames), {"x": frames[0]["x"]}]:
        assert NK.likelihood(data)["log_likelihood"] == expected
    with pytest.raises(seqspace.InputError, match="different dates"):
        NK.likelihood({"x": frames[0]["x"], "pi": frames[0]["x"].sort_index()})


def test_any_array_or_iterator_is_read_and_no_file_is_needed(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    reversed_big_endian = np.array([2, 1], dtype=">i4")[::-1]
    for solver in (NK, NK.dynamics()):
        path = solver.irf(iter([{"u": reversed_big_endian}])).paths["u"]
        assert path.flags.writeable and path[:3].tolist() == [1, 2, 0]


def test_a_page_shows_a_call_that_gives_its_results_again(tmp_path):
    model = Model("nk-textbook", {"phi_pi": 2}, horizon=60)
    page = tmp_path / "page.html"
    result = model.irf(["demand", {"u": [0.01, 1 / 300]}], method="nonlinear", plot=["x"], out=page)
    found = re.search(r'Python call</p>\n<pre class="wrapped">(.*?)</pre>', page.read_text(encoding="utf-8"))
    assert_same(eval(html.unescape(found[1]), {"seqspace": seqspace}), result)


def test_a_failed_check_still_writes_its_evidence(tmp_path):
    with pytest.raises(seqspace.SolutionError, match="not determinate"):
        NK.with_parameters(phi_pi=0.5).check(out=tmp_path / "check.json")
    assert "indeterminate" in (tmp_path / "check.json").read_text()


def test_a_blank_column_is_ignored_as_in_a_file():
    blank = [np.nan, np.nan]
    assert_same(NK.irf({"u": [0.01, 0.02], "notes": blank}).paths, NK.irf({"u": [0.01, 0.02]}).paths)
    with_notes = NK.likelihood({"x": [0.01, 0.02], "notes": blank})
    assert with_notes["log_likelihood"] == NK.likelihood({"x": [0.01, 0.02]})["log_likelihood"]


def test_kept_dynamics_add_their_series_even_if_empty_or_repeated():
    dynamics = NK.dynamics()
    twice = dynamics.irf(pd.DataFrame([[0.25, 0.5]], columns=["u", "u"]))
    assert_same(twice.paths, dynamics.irf({"u": [0.75]}).paths)
    for nothing in ({}, {"u": []}):
        assert not dynamics.irf(nothing).paths["x"].any()
