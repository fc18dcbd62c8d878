"""The options that several commands share. Each is the command line's option of the same name."""

from collections.abc import Sequence
from typing import Literal, TypedDict

from ._arguments import File, Names, Shock, Values

Method = Literal["linear", "second-order", "nonlinear"]
Concept = Literal["markov-perfect", "path-as-given"]


class Output(TypedDict, total=False):
    out: File
    """Also write this file, of the kind that its extension gives."""
    all: bool
    """Show every variable in tables and plots."""


class Plotted(Output, total=False):
    plot: Names
    units: Literal["deviations", "levels", "percent", "annualised"]
    plot_dates: int


class Start(TypedDict, total=False):
    from_: Values
    """Start from the steady state with these parameter values."""
    initial: Values
    """Levels before date 0."""
    distribution: Shock | Sequence[Shock]
    """A density formula, a CSV file, or `{"mass": masses}`."""


class StartAndOutput(Start, Output, total=False):
    pass


class StartAndPlotted(Start, Plotted, total=False):
    pass


SHARED = StartAndPlotted.__optional_keys__
