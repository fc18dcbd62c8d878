"""Errors against tests/reference, which holds sequence-jacobian's answers at tight tolerances."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from economies import Json
from numpy.typing import ArrayLike


class Error(NamedTuple):
    """An error, and the size below which it cannot be told from that of the reference itself."""

    size: float
    resolution: float = 0.0


# The reference finds the stationary law of income by iteration, which leaves it 1e-10 off. The peer
# shares that error and an exact solver does not, so smaller gaps than these rank neither side.
STEADY_STATE_RESOLUTION = 1e-8
NONLINEAR_RESOLUTION = 1e-9


def absolute(found: ArrayLike, expected: ArrayLike) -> float:
    return float(np.max(np.abs(np.subtract(found, expected))))


def relative(found: ArrayLike, expected: ArrayLike) -> float:
    return absolute(found, expected) / float(np.max(np.abs(expected)))


def worst(sizes: Iterable[float]) -> float:
    """The largest, or NaN if there is one."""
    return float(np.max(list(sizes)))


def jacobian_error(found: Json, expected: Json, rows: Json) -> float:
    """The relative error of one output-input pair, over its stored columns."""
    return relative(
        np.concatenate([np.take(found[date], rows[date]) for date in rows]),
        np.concatenate([expected[date] for date in rows]),
    )


def errors(result: Json, reference: Json) -> dict[str, Error]:
    """The worst error of each stage. Relative errors are over the largest entry of a series."""
    scalars = [*reference["steady_state_unknowns"], *reference["jacobians"]]
    steady = worst(
        relative(result["steady_state"][name], reference["steady_state"][name]) for name in scalars
    )
    household = worst(
        jacobian_error(result["jacobians"][output][source], columns, reference["jacobian_rows"])
        for output, pairs in reference["jacobians"].items()
        for source, columns in pairs.items()
        if source in result["jacobians"][output]
    )
    dates, path = reference["dates"], reference["nonlinear"][0]
    first_order = next(entry for entry in reference["linear"] if entry["shock"] == path["shock"])
    linear = worst(
        relative(np.take(result["linear"][name], dates), series)
        for name, series in first_order["response"].items()
    )
    nonlinear = worst(
        absolute(np.take(result["nonlinear"][name], dates), series)
        for name, series in path["response"].items()
    )
    return {
        "steady state": Error(steady, STEADY_STATE_RESOLUTION),
        "household Jacobians": Error(household),
        "equilibrium Jacobians": Error(linear),
        "nonlinear path": Error(nonlinear, NONLINEAR_RESOLUTION),
    }
