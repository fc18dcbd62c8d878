"""A model, with one method for each command."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from ._arguments import Columns, File, Names, Shocks, Values, limits, named, text, whole, word, words
from ._dynamics import Dynamics
from ._options import Concept, Method, Output, Plotted, StartAndOutput, StartAndPlotted
from ._result import Result
from ._setup import Setup
from ._source import Source, load

if TYPE_CHECKING:
    from typing_extensions import Unpack

MOST_THREADS = 1024


class Model:
    """A bundled model's name, a model file's path, or the same content as a dictionary.

    Files are read once, here. A model never changes, and its pickle needs no file.
    Each command solves afresh; `dynamics()` keeps its work between calls.
    """

    def __init__(
        self,
        source: Source,
        parameters: Values | None = None,
        *,
        variants: Names = (),
        guesses: Values | None = None,
        horizon: int | None = None,
        curvature: Literal["smooth", "frozen"] | None = None,
        ignore_determinacy: bool = False,
        accept_kinks: bool = False,
        threads: int | None = None,
    ) -> None:
        name, loaded = load(source)
        setup = Setup(
            name=name,
            snapshot=loaded.snapshot() or "",
            variants=words("variants", variants),
            parameters=named("parameters", parameters, text),
            guesses=named("guesses", guesses, text),
            horizon=None if horizon is None else whole("horizon", horizon),
            curvature=None if curvature is None else word("curvature", curvature),
            ignore_determinacy=bool(ignore_determinacy),
            accept_kinks=bool(accept_kinks),
            threads=None if threads is None else whole("threads", threads, 1, MOST_THREADS),
        )
        self._adopt(setup)

    def _adopt(self, setup: Setup) -> None:
        # Reading the title checks the model, so that a fault is raised where it is made.
        self._setup, self._title = setup, setup.configured.title()

    def with_parameters(self, values: Values | None = None, /, **more: float | str) -> Model:
        """A copy in which these parameters have other numbers or formulas."""
        changes = named("values", values, text) | named("values", more, text)
        model = copy(self)
        model._adopt(replace(self._setup, parameters=self._setup.parameters | changes))
        return model

    @property
    def title(self) -> str:
        """The file's title, or else what the model was loaded by."""
        return self._title or self._setup.name

    @property
    def description(self) -> str | None:
        """What the model is, and where it comes from."""
        return self._setup.configured.description()

    @property
    def shock_names(self) -> list[str]:
        """The names of the model's shocks."""
        return self._setup.configured.shock_names()

    @property
    def variant_names(self) -> list[str]:
        """The names of the variants that can be chosen."""
        return self._setup.configured.variant_names()

    def __repr__(self) -> str:
        changes = [f"{name}={value}" for name, value in self._setup.parameters.items()]
        return f"<seqspace.Model {', '.join([self.title, *self._setup.variants, *changes])}>"

    def dynamics(self) -> Dynamics:
        """Dynamics that keep their steady state and Jacobians, for many shocks and for estimation."""
        return Dynamics(self._setup)

    def check(self, **options: Unpack[Output]) -> Result:
        """The blocks in order, and the test of determinacy. Failing the test is a `SolutionError`."""
        return self._setup.run("check", options)

    def steady(self, *, maximise: str | None = None, over: Names = (), **options: Unpack[Output]) -> Result:
        """The calibrated steady state, or the one that maximises a formula `over` some parameters."""
        return self._setup.run("steady", options, maximise=maximise, over=over)

    def distribution(
        self,
        shock: Shocks = (),
        *,
        block: str | None = None,
        of: Names = (),
        by: str | None = None,
        method: Method | None = None,
        dates: Sequence[int] = (),
        **options: Unpack[StartAndOutput],
    ) -> Result:
        """Households' masses, policies and welfare in `populations`: at rest, then at `dates` of a path."""
        return self._setup.run(
            "distribution", options, shock=shock, block=block, of=of, by=by, method=method, dates=dates
        )

    def jacobian(
        self, inputs: Names, outputs: Names = (), *, block: str | None = None, **options: Unpack[Output]
    ) -> Result:
        """`jacobians[output][input][t, s]`, of one block or else in general equilibrium."""
        return self._setup.run("jacobian", options, inputs=inputs, outputs=outputs, block=block)

    def hessian(
        self,
        inputs: Names,
        outputs: Names = (),
        *,
        block: str | None = None,
        date: int | None = None,
        discount: float | None = None,
        **options: Unpack[Output],
    ) -> Result:
        """`hessians[output][input][input][t, k, m]`, without `t` for one date or a discounted sum."""
        return self._setup.run(
            "hessian", options, inputs=inputs, outputs=outputs, block=block, date=date, discount=discount
        )

    def irf(
        self,
        shock: Shocks = (),
        *,
        method: Method | None = None,
        interaction: bool = False,
        decompose: Names = (),
        **options: Unpack[StartAndPlotted],
    ) -> Result:
        """The response to the sum of the shocks. `decompose` splits households' outputs by their inputs."""
        return self._setup.run(
            "irf", options, shock=shock, method=method, interaction=interaction, decompose=decompose
        )

    def compare(self, shock: Shocks, *, scales: Sequence[float] = (), **options: Unpack[Plotted]) -> Result:
        """How far the first-order and second-order responses are from the nonlinear one, and their cost."""
        return self._setup.run("compare", options, shock=shock, scales=scales)

    def ramsey(
        self,
        shock: Shocks = (),
        *,
        method: Literal["primal", "dual", "nonlinear"] | None = None,
        start: Literal["timeless", "time-0"] | None = None,
        promises: float | None = None,
        from_rule: bool = False,
        by: str | None = None,
        efficiency: bool = False,
        unchecked: bool = False,
        **options: Unpack[StartAndPlotted],
    ) -> Result:
        """The optimal policy under commitment, beside the model's own rule."""
        return self._setup.run(
            "ramsey",
            options,
            shock=shock,
            method=method,
            start=start,
            promises=promises,
            from_rule=from_rule,
            by=by,
            efficiency=efficiency,
            unchecked=unchecked,
        )

    def discretion(
        self,
        shock: Shocks = (),
        *,
        concept: Concept | None = None,
        method: Method | None = None,
        from_rule: bool = False,
        by: str | None = None,
        **options: Unpack[StartAndPlotted],
    ) -> Result:
        """The optimal policy without commitment, beside the model's own rule."""
        return self._setup.run(
            "discretion", options, shock=shock, concept=concept, method=method, from_rule=from_rule, by=by
        )

    def rules(
        self,
        shocks: Shocks,
        *,
        over: Names | Mapping[str, tuple[float | None, float | None]] = (),
        concept: Concept | None = None,
        method: Literal["linear", "nonlinear"] | None = None,
        unchecked: bool = False,
        **options: Unpack[Output],
    ) -> Result:
        """Ranks the rule, the best rule `over` some coefficients, discretion and commitment by welfare.

        Each shock comes alone, and their welfare is summed.
        """
        if isinstance(over, Mapping):
            over = [f"{name}={ends}" for name, ends in named("over", over, limits).items()]
        return self._setup.run(
            "rules", options, shocks=shocks, over=over, concept=concept, method=method, unchecked=unchecked
        )

    def risk(
        self,
        shock: Shocks = (),
        *,
        initial: Values | None = None,
        from_mean: bool = False,
        **options: Unpack[Plotted],
    ) -> Result:
        """The global solution of a small linear-quadratic model with a bound and random shocks."""
        return self._setup.run("risk", options, shock=shock, initial=initial, from_mean=from_mean)

    def moments(
        self,
        shocks: Shocks = (),
        outputs: Names = (),
        *,
        lags: int | None = None,
        simulate: int | None = None,
        seed: int | None = None,
        **options: Unpack[Output],
    ) -> Result:
        """Autocovariances and the variance decomposition. Each shock is independent; by default, all."""
        return self._setup.run(
            "moments", options, shocks=shocks, outputs=outputs, lags=lags, simulate=simulate, seed=seed
        )

    def likelihood(
        self,
        data: File | Columns,
        shocks: Shocks = (),
        *,
        errors: Mapping[str, float] | None = None,
        demean: bool = False,
        **options: Unpack[Output],
    ) -> Result:
        """The Gaussian `log_likelihood` of the data. `errors` are measurement errors' standard deviations."""
        return self._setup.run("likelihood", options, data=data, shocks=shocks, errors=errors, demean=demean)
