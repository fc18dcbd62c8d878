"""Pickles, other processes, other threads and Ctrl-C."""

import json
import multiprocessing
import os
import pickle
import signal
import threading
import time

import pytest
import sweep
from command_line import assert_same

import seqspace
from seqspace import Model


def again(value):
    return pickle.loads(pickle.dumps(value))


def test_a_pickled_model_needs_none_of_its_files(tmp_path):
    files = {
        "model.json": {
            "parameters": {"rho": 0.5, "e": 0},
            "blocks": {"law": {"use": "parts/outer.json"}},
            "variants": {"slow": {"parameters": {"rho": 0.75}}},
        },
        "parts/outer.json": {"use": "inner.json"},
        "parts/inner.json": {"unknowns": ["x"], "conditions": ["x = rho * x(-1) + e"]},
    }
    (tmp_path / "parts").mkdir()
    for name, content in files.items():
        (tmp_path / name).write_text(json.dumps(content))
    pickled = pickle.dumps(Model(tmp_path / "model.json", {"e": 1}, variants="slow", horizon=80))
    for name in files:
        (tmp_path / name).unlink()
    result = pickle.loads(pickled).irf("e=1")
    assert result.steady_state["x"] == pytest.approx(4)
    assert result.paths["x"] == pytest.approx([0.75**t for t in range(80)])


def test_results_dynamics_errors_and_warnings_pickle():
    model = Model("nk-textbook")
    plan = model.ramsey("cost_push")
    assert_same(again(plan), plan)
    assert str(again(plan)) == str(plan)
    assert again(plan).to_pandas().equals(plan.to_pandas())
    hawk = model.dynamics().with_parameters(phi_pi=3).with_parameters(phi_x=0)
    assert_same(again(hawk).irf("demand"), hawk.irf("demand"))
    assert again(seqspace.SeqspaceWarning("words", "code")).code == "code"
    assert str(again(seqspace.SolutionError("words"))) == "words"


def test_the_sweep_on_two_worker_processes_equals_the_serial_one():
    model = Model("hank-one-asset", {"n_a": 40, "n_e": 3}, horizon=100, threads=1)
    with sweep.local_cluster() as client:
        assert len(set(client.run(os.getpid).values()) - {os.getpid()}) == 2
        results = sweep.sweep(client, model, sweep.COEFFICIENTS)
    assert_same(results, [sweep.respond(phi, model) for phi in sweep.COEFFICIENTS])
    assert len({result.paths["Y"][0] for result in results}) == len(sweep.COEFFICIENTS)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_a_forked_child_solves_after_its_parent_has():
    model = Model("rbc")
    ours = model.irf("tfp")
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_same(pool.apply_async(model.irf, ["tfp"]).get(timeout=60), ours)


def is_idle():
    before = time.process_time()
    time.sleep(0.2)
    return time.process_time() - before < 0.02


def test_ctrl_c_stops_the_work_and_writes_no_file(tmp_path):
    model = Model("krusell-smith", {"n_a": 100})
    # Hours of work. The timer's thread can run only if the solver has let go of the GIL.
    scales = [1 + step / 1e5 for step in range(50_000)]
    slow = model.with_parameters(n_a=2000)
    threading.Timer(1.0, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt) as raised:
        slow.compare("tfp", scales=scales, out=tmp_path / "gaps.json")
    assert "_native.run" in str(raised.traceback[-1].statement)
    assert any(is_idle() for _ in range(300))
    assert not list(tmp_path.iterdir())
    assert model.irf("tfp").paths["Y"][0] > 0
