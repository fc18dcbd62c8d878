"""Dynamics that keep their work between calls."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from . import _keywords, _native
from ._arguments import Columns, File, Names, Series, Shocks, named, number, observed, whole, word, words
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
    def _session(self) -> _native.Session:
        session = _native.Session(self._setup.configured, self._setup.settings, self._setup.threads)
        return session.with_parameters([*self._changes.items()]) if self._changes else session

    def with_parameters(self, values: Mapping[str, float] | None = None, /, **more: float) -> Dynamics:
        """The dynamics at other values, sharing the Jacobians of households whom the change leaves alone.

        Derived parameters follow, and the steady state is calibrated again. Grids keep their sizes.
        """
        changes = named("values", values, number) | named("values", more, number)
        moved = Dynamics(self._setup, self._changes | changes)
        moved._session = self._session.with_parameters([*changes.items()])
        return moved

    @property
    def steady_state(self) -> dict[str, float]:
        """Every parameter, variable and named condition."""
        return Result(self._session.steady()).steady_state

    def irf(self, shock: Shocks, *, method: Method = "linear") -> Result:
        """The response to the sum of the shocks, in `paths`."""
        shocks = _shocks("shock", shock)
        if not shocks:
            raise InputError("a response needs one or more shocks")
        request = {"shock": shocks, "method": word("method", method)}
        return Result(self._session.irf(request))

    def jacobian(self, inputs: Names, outputs: Names = (), *, block: str | None = None) -> Result:
        """`jacobians[output][input][t, s]`, of one block or else in general equilibrium."""
        request: dict[str, object] = {"inputs": words("inputs", inputs), "outputs": words("outputs", outputs)}
        if not request["inputs"]:
            raise InputError("a Jacobian needs one or more inputs")
        if block is not None:
            request["block"] = word("block", block)
        return Result(self._session.jacobian(request))

    def moments(self, shocks: Shocks = (), outputs: Names = (), *, lags: int = 4) -> Result:
        """`sd[x]` and `autocovariances[x][y][lag]`. Each shock is independent; by default, all."""
        return Result(self._session.moments({**_random(shocks, outputs), "lags": whole("lags", lags)}))

    def simulate(self, shocks: Shocks = (), outputs: Names = (), *, periods: int, seed: int = 0) -> Result:
        """A sample of the linear model, in `paths`. The same seed gives the same sample."""
        sample = {"simulate": whole("periods", periods), "seed": whole("seed", seed)}
        return Result(self._session.simulate({**_random(shocks, outputs), **sample}))

    def log_likelihood(
        self,
        data: File | Columns,
        shocks: Shocks = (),
        *,
        errors: Mapping[str, float] | None = None,
        demean: bool = False,
    ) -> float:
        """The Gaussian log-likelihood of the data. `errors` are measurement errors' standard deviations."""
        request = {
            "data": observed(data),
            "shocks": _shocks("shocks", shocks),
            "errors": named("errors", errors, number),
            "demean": bool(demean),
        }
        return float(Result(self._session.likelihood(request))["log_likelihood"])


def _random(shocks: Shocks, outputs: Names) -> dict[str, object]:
    """The part of a request that names independent shocks, and the variables that they move."""
    return {"shocks": _shocks("shocks", shocks), "outputs": words("outputs", outputs)}


def _shocks(what: str, shocks: Shocks) -> list[str | Series]:
    """Here every series is the path of an input from date 0 on, and never a column of dates."""
    given = _keywords.shocks(what, shocks)
    return [it._replace(is_table=False) if isinstance(it, Series) else it for it in given]
