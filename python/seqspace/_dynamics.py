"""Dynamics that keep their work between calls."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from . import _native
from ._arguments import (
    Columns,
    File,
    Names,
    Shocks,
    given,
    listed,
    named,
    number,
    observed,
    whole,
    word,
    words,
)
from ._errors import InputError
from ._options import Method
from ._result import Result
from ._setup import Setup


class Dynamics:
    """The dynamics around one steady state, from `Model.dynamics()`.

    The steady state, household Jacobians and the factorisation are computed when first needed, and kept.
    A pickle holds only the model and its parameters, so another process computes them again, once.
    """

    def __init__(self, setup: Setup, changes: Mapping[str, float] | None = None) -> None:
        self._setup = setup
        self._changes = dict(changes or {})

    def __reduce__(self) -> tuple[Any, ...]:
        return Dynamics, (self._setup, self._changes)

    @cached_property
    def _kept(self) -> _native.Dynamics:
        setup = self._setup
        choices = setup.horizon, setup.curvature, setup.ignore_determinacy, setup.threads
        kept = _native.Dynamics(setup.configured, *choices)
        return kept.with_parameters([*self._changes.items()]) if self._changes else kept

    def with_parameters(self, values: Mapping[str, float] | None = None, /, **more: float) -> Dynamics:
        """The dynamics at other values, sharing the Jacobians of households whom the change leaves alone.

        Derived parameters follow, and the steady state is calibrated again. Grids keep their sizes.
        """
        changes = named("values", values, number) | named("values", more, number)
        moved = Dynamics(self._setup, self._changes | changes)
        moved._kept = self._kept.with_parameters([*changes.items()])
        return moved

    @property
    def steady_state(self) -> dict[str, float]:
        """Every parameter, variable and named condition."""
        return Result(self._kept.steady()).steady_state

    def irf(self, shock: Shocks, *, method: Method = "linear") -> Result:
        """The response to the sum of the shocks, in `paths`."""
        if not listed(shock):
            raise InputError("a response needs one or more shocks")
        return Result(self._kept.irf(self._shocks(shock), word("method", method)))

    def jacobian(self, inputs: Names, outputs: Names = (), *, block: str | None = None) -> Result:
        """`jacobians[output][input][t, s]`, of one block or else in general equilibrium."""
        if not listed(inputs):
            raise InputError("a Jacobian needs one or more inputs")
        block = None if block is None else word("block", block)
        return Result(self._kept.jacobian(words("inputs", inputs), words("outputs", outputs), block))

    def moments(self, shocks: Shocks = (), outputs: Names = (), *, lags: int = 4) -> Result:
        """`sd[x]` and `autocovariances[x][y][lag]`. Each shock is independent; by default, all."""
        return Result(
            self._kept.moments(self._shocks(shocks), words("outputs", outputs), whole("lags", lags))
        )

    def simulate(self, shocks: Shocks = (), outputs: Names = (), *, periods: int, seed: int = 0) -> Result:
        """A sample of the linear model, in `paths`. The same seed gives the same sample."""
        periods, seed = whole("periods", periods), whole("seed", seed)
        return Result(self._kept.simulate(self._shocks(shocks), words("outputs", outputs), periods, seed))

    def log_likelihood(
        self,
        data: File | Columns,
        shocks: Shocks = (),
        *,
        errors: Mapping[str, float] | None = None,
        demean: bool = False,
    ) -> float:
        """The Gaussian log-likelihood of the data. `errors` are measurement errors' standard deviations."""
        sds = [*named("errors", errors, number).items()]
        parts = self._kept.likelihood(observed(data), self._shocks(shocks), sds, bool(demean))
        return float(Result(parts)["log_likelihood"])

    def _shocks(self, shocks: Shocks) -> list[str | list[tuple[str, list[float]]]]:
        return [given(shock) for shock in listed(shocks) or self._setup.configured.shock_names()]
