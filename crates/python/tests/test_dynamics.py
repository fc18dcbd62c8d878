"""Kept dynamics agree with a fresh solve, and estimation with them finds the truth."""

import estimate
import numpy as np
import pytest
from command_line import assert_same

from seqspace import InputError, Model, SolutionError

HANK = Model("hank-one-asset", {"n_a": 40, "n_e": 3}, horizon=100)


def test_kept_dynamics_give_the_commands_numbers():
    model = Model("nk-textbook")
    kept = model.dynamics()
    assert kept.steady_state == model.steady().steady_state
    shock = ["demand", {"u": [0.01, 0.02]}]
    assert_same(kept.irf(shock, method="nonlinear").paths, model.irf(shock, method="nonlinear").paths)
    assert_same(kept.jacobian("u", "x").jacobians, model.jacobian("u", "x").jacobians)
    theirs = model.moments(outputs=["x", "pi"], simulate=20, seed=7)
    assert_same(kept.moments(outputs=["x", "pi"]).autocovariances, theirs.autocovariances)
    assert_same(kept.simulate(outputs=["x", "pi"], periods=20, seed=7).paths, theirs.paths)


def test_a_kept_response_has_its_dates_on_the_bound():
    model = Model("harrison", variants=["passive", "bound"])
    dates = model.irf("recession").bound_dates
    assert dates["R"] and model.dynamics().irf("recession").bound_dates == dates


def test_other_parameters_give_what_a_fresh_model_does():
    kept = HANK.dynamics()
    before = kept.irf("monetary").paths["Y"]
    after = kept.with_parameters(phi=2.5).irf("monetary").paths["Y"]
    np.testing.assert_allclose(after, HANK.with_parameters(phi=2.5).irf("monetary").paths["Y"], atol=1e-9)
    assert np.abs(after - before).max() > 1e-4


def test_a_failed_trial_leaves_the_dynamics_usable():
    kept = Model("nk-textbook").dynamics()
    before = kept.irf("demand").paths
    with pytest.raises(SolutionError):
        kept.with_parameters(phi_pi=0.5).irf("demand")
    with pytest.raises(InputError, match="phi_pi"):
        kept.with_parameters(phi_pie=2)
    assert_same(kept.irf("demand").paths, before)


def test_the_example_gives_back_the_parameters_of_simulated_data():
    dynamics = HANK.dynamics()
    data = estimate.simulate(dynamics, periods=200)
    found = estimate.estimate(dynamics, data)
    assert estimate.log_likelihood(dynamics, data, found) >= estimate.log_likelihood(
        dynamics, data, estimate.TRUTH
    )
    # The sample's own error, at 200 dates. The start is a quarter or more from the truth.
    assert found == pytest.approx(estimate.TRUTH, rel=0.2)
