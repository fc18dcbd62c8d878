"""The four timed stages in sequence-jacobian, at its default tolerances; the twin of benches/common."""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from economies import ECONOMIES, Economy, Json
from likelihood import Search, measure_likelihood
from numpy.typing import NDArray
from sequence_jacobian.classes import FactoredJacobianDict


def shock_paths(reference: Json) -> dict[str, NDArray[np.float64]]:
    shock, horizon = reference["nonlinear"][0]["shock"], reference["T"]
    path = np.zeros(horizon)
    path[shock["start"] :] = shock["size"] * shock["rho"] ** np.arange(horizon - shock["start"])
    return {shock["input"]: path}


def calibrate(economy: Economy, reference: Json) -> Any:
    guesses = reference["steady_state_unknowns"].items()
    starts = {key: tuple(guess) if isinstance(guess, list) else guess for key, guess in guesses}
    return economy.stationary.solve_steady_state(economy.known, starts, reference["steady_state_targets"])


def nonlinear_path(economy: Economy, steady: Any, reference: Json, **reused: Any) -> Any:
    model, experiment = economy.dynamic, reference["nonlinear"][0]
    quiet = {block: {"verbose": False} for block in [model.name, *model.descendants]}
    return model.solve_impulse_nonlinear(
        steady,
        reference["unknowns"],
        reference["targets"],
        shock_paths(reference),
        list(experiment["response"]),
        options=quiet,
        **reused,
    )


def measure(name: str, case: Json, reference: Json, repeats: int) -> Json:
    """Times and results, in the shape that `cargo bench --bench peer` prints for one model."""
    economy = ECONOMIES[name](reference)
    model, household = economy.dynamic, economy.household
    horizon, unknowns, targets = reference["T"], reference["unknowns"], reference["targets"]
    exogenous, reported = reference["exogenous"], list(reference["nonlinear"][0]["response"])
    seconds: dict[str, float] = {}

    def timed(stage: str, work: Callable[[], Any]) -> Any:
        result = work()  # not timed: numba compiles here
        for _ in range(repeats):
            start = time.perf_counter()
            work()
            seconds[stage] = min(time.perf_counter() - start, seconds.get(stage, np.inf))
        return result

    steady = timed("steady state", lambda: calibrate(economy, reference))
    jacobians = timed(
        "household Jacobians", lambda: household.jacobian(steady, case["inputs"], case["outputs"], horizon)
    )

    def general_equilibrium() -> tuple[Any, Json]:
        blocks = model.partial_jacobians(
            steady, model.make_ordered_set(unknowns + exogenous), None, horizon, {household.name: jacobians}
        )
        factors = FactoredJacobianDict(model.jacobian(steady, unknowns, targets, horizon, blocks), horizon)
        reused = {"Js": blocks, "H_U_factored": factors}
        return model.solve_jacobian(steady, unknowns, targets, exogenous, reported, horizon, **reused), reused

    responses, reused = timed("equilibrium Jacobians", general_equilibrium)
    nonlinear = timed("nonlinear path", lambda: nonlinear_path(economy, steady, reference, **reused))
    linear = responses.apply(shock_paths(reference))
    return {
        "seconds": seconds,
        "likelihood": measure_likelihood(Search(economy, steady, reference, jacobians), repeats),
        "steady_state": steady.toplevel,
        "jacobians": {
            output: {
                source: {date: jacobians[output][source][:, int(date)] for date in reference["jacobian_rows"]}
                for source in case["inputs"]
            }
            for output in case["outputs"]
        },
        "linear": {series: linear[series] for series in reported},
        "nonlinear": {series: nonlinear[series] for series in reported},
    }


def from_cold(name: str, reference: Json) -> None:
    """What a user's script does in a fresh process."""
    economy = ECONOMIES[name](reference)
    nonlinear_path(economy, calibrate(economy, reference), reference)


if __name__ == "__main__":
    from_cold(sys.argv[1], json.load(sys.stdin))
