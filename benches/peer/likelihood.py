"""One likelihood evaluation in sequence-jacobian, reusing all that it can; the twin of likelihood.rs."""

import timeit
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from economies import Economy, Json
from numpy.typing import NDArray
from sequence_jacobian.classes import FactoredJacobianDict, ImpulseDict
from sequence_jacobian.estimation import all_covariances, log_likelihood

Array = NDArray[np.float64]
DATES = (40, 200)
TRIALS = 20
POLICY_TRIALS = 5


class Search:
    """What a search over parameters would keep between its trials."""

    def __init__(self, economy: Economy, steady: Any, reference: Json, household: Any) -> None:
        self.model, self.steady, self.moments = economy.dynamic, steady, reference["moments"]
        self.horizon, self.unknowns = reference["T"], reference["unknowns"]
        self.targets, self.observed = reference["targets"], self.moments["observables"]
        self.inputs = list(dict.fromkeys(shock["input"] for shock in self.moments["shocks"]))
        self.moving = self.model.make_ordered_set(self.unknowns + self.inputs)
        known = {economy.household.name: household}
        self.blocks = self.model.partial_jacobians(steady, self.moving, None, self.horizon, known)
        self.stacked = self.jacobians(steady, self.reusable(steady, self.blocks))

    def reusable(self, steady: Any, blocks: Json) -> Json:
        slopes = self.model.jacobian(steady, self.unknowns, self.targets, self.horizon, blocks)
        return {"Js": blocks, "H_U_factored": FactoredJacobianDict(slopes, self.horizon)}

    def jacobians(self, steady: Any, reused: Json) -> dict[str, Array]:
        """For each input, the observables' Jacobians one above another."""
        found = self.model.solve_jacobian(
            steady, self.unknowns, self.targets, self.inputs, self.observed, self.horizon, **reused
        )
        return {source: np.vstack([found[name][source] for name in self.observed]) for source in self.inputs}

    def value(self, respond: Callable[[str, Array], Array], data: Array, factor: float) -> float:
        shocks, ages = self.moments["shocks"], np.arange(self.horizon)
        responses = np.empty((self.horizon, len(self.observed), len(shocks)))
        for at, shock in enumerate(shocks):
            responses[:, :, at] = respond(shock["input"], (factor * shock["rho"]) ** ages).T
        covariances = all_covariances(responses, np.array([shock["size"] for shock in shocks]))
        found = log_likelihood(data, covariances, np.array(self.moments["measurement_sd"]))
        return float(found - 0.5 * data.size * np.log(2 * np.pi))

    def multiplied(self, stacked: dict[str, Array], source: str, path: Array) -> Array:
        return (stacked[source] @ path).reshape(-1, self.horizon)

    def after_shocks(self, data: Array) -> float:
        respond = partial(self.multiplied, self.stacked)
        return [self.value(respond, data, 1 - 1e-3 * trial) for trial in reversed(range(TRIALS))][-1]

    def after_policy(self, data: Array, by_jacobians: bool) -> float:
        """Only the policy block is differentiated again. The responses can then be had in two ways."""
        steady = self.steady.copy()
        steady["phi"] += 0.1
        kept = {name: block for name, block in self.blocks.items() if name != "policy"}
        blocks = self.model.partial_jacobians(steady, self.moving, None, self.horizon, kept)
        if by_jacobians:
            stacked = self.jacobians(steady, self.reusable(steady, blocks))
            return self.value(partial(self.multiplied, stacked), data, 1.0)

        # `solve_impulse_linear` would compute the household Jacobians again, so solve for the paths here.
        wanted = list(dict.fromkeys(self.targets + self.observed))
        outputs = [name for name in wanted if name not in self.unknowns]
        slopes = self.model.jacobian(steady, self.moving, outputs, self.horizon, blocks)
        factors = FactoredJacobianDict(slopes[self.targets, self.unknowns], self.horizon)

        def respond(source: str, path: Array) -> Array:
            shock = ImpulseDict({source: path})
            moved = factors.apply(slopes[self.targets, [source]].apply(shock)) | shock
            found = slopes[outputs[len(self.targets) :]].apply(moved) | moved
            return np.array([found[name] for name in self.observed])

        return self.value(respond, data, 1.0)


def measure_likelihood(search: Search, repeats: int) -> Json:
    """For each kind of change, the seconds of one evaluation by the fastest way, and its value."""

    def timed(work: Callable[[], float], evaluations: int, runs: int) -> Json:
        value = work()  # not timed: numba compiles here
        return {"seconds": min(timeit.repeat(work, number=1, repeat=runs)) / evaluations, "value": value}

    rows: Json = {}
    for dates in DATES:
        data = np.resize(np.array(search.moments["data"]), (dates, len(search.observed)))
        rows[f"shocks, {dates} dates"] = timed(partial(search.after_shocks, data), TRIALS, repeats)
        if "phi" in search.steady.toplevel:
            ways = [
                timed(partial(search.after_policy, data, way), 1, POLICY_TRIALS * repeats)
                for way in (False, True)
            ]
            rows[f"policy, {dates} dates"] = min(ways, key=lambda row: row["seconds"])
    return rows
