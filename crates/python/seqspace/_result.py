"""What every command returns."""

from __future__ import annotations

import csv
import inspect
import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError, SeqspaceWarning

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from ._native import Parts

Array = NDArray[np.float64]


class Result(Mapping[str, Any]):
    """The keys of the command's JSON object, as items and as attributes, with NumPy arrays for its numbers.

    Printing it shows the command's tables.
    """

    steady_state: dict[str, float]
    """Every parameter, variable and named condition. Under `ramsey` and `discretion`, the policy's own."""
    paths: dict[str, Array]
    """Deviations in levels from the steady state, by date."""
    warnings: list[SeqspaceWarning]
    timings: dict[str, float]
    """Seconds in each stage."""

    def __init__(self, parts: Parts) -> None:
        self._fields, self._figure, self._table, self._csv = parts
        _shape_populations(self._fields)
        self._fields["warnings"] = [SeqspaceWarning(**warning) for warning in self._fields["warnings"]]
        for warning in self.warnings:
            warnings.warn(warning, stacklevel=_depth_in_package())

    def __getitem__(self, key: str) -> Any:
        return self._fields[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __getattr__(self, key: str) -> Any:
        # Unpickling looks for attributes before there are any.
        fields = vars(self).get("_fields", {})
        if key not in fields:
            raise AttributeError(f"the result has no `{key}`; it has {', '.join(fields)}")
        return fields[key]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]

    def __repr__(self) -> str:
        return self._table or f"<seqspace.Result with {', '.join(self)}>"

    def to_pandas(self) -> DataFrame:
        """The command's CSV table, indexed by date if each row is one. Matrices are stacked."""
        import pandas as pd

        if self._csv:
            # pandas' own reader would lose last digits, and take a variable called NA for a gap.
            columns = list(zip(*csv.reader(io.StringIO(self._csv)), strict=True))
            frame = pd.DataFrame({at: _typed(column[1:]) for at, column in enumerate(columns)})
            frame.columns = [column[0] for column in columns]
            return frame.set_index("t") if frame.columns[0] == "t" and frame["t"].is_unique else frame
        if matrices := self._matrices():
            return pd.concat({names: pd.DataFrame(matrix) for names, matrix in matrices.items()})
        if self.get("paths"):
            return pd.DataFrame(self.paths).rename_axis("t")
        return pd.DataFrame({"name": list(self.steady_state), "value": list(self.steady_state.values())})

    def plot(self) -> Figure:
        """Draws, with Matplotlib, the panels of `--out FILE.svg`, a distribution, or heat maps."""
        from . import _plot

        if self._figure:
            return _plot.panels(self._figure)
        if "populations" in self:
            return _plot.marginals(self["states"], self["populations"])
        if matrices := self._matrices():
            return _plot.heat_maps(matrices)
        if self.get("paths"):
            return _plot.paths(self.paths)
        raise InputError("this result has no paths, matrices or distribution to plot")

    def _matrices(self) -> dict[tuple[Any, ...], Array]:
        return dict(_leaves(self.get("jacobians") or self.get("hessians") or {}, ()))


def _typed(cells: Sequence[str]) -> Sequence[Any]:
    """A CSV column as whole numbers, as real numbers with NaN for a gap, or else as text."""
    if all(cell.isdecimal() for cell in cells):
        return [int(cell) for cell in cells]
    try:
        return [float(cell or "nan") for cell in cells]
    except ValueError:
        return cells


def _leaves(tree: Any, names: tuple[Any, ...]) -> Iterator[tuple[tuple[Any, ...], Array]]:
    """Each matrix under its names. A tensor is one matrix for each date."""
    if isinstance(tree, np.ndarray) and tree.ndim == 2:
        yield names, tree
    else:
        for name, branch in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from _leaves(branch, (*names, name))


def _shape_populations(fields: dict[str, Any]) -> None:
    """Gives the arrays over households one axis for each state."""
    for population in fields.get("populations", ()):
        shape = [len(points) for points in fields["states"].values()]
        for arrays in (population, population["arrays"]):
            flat = {key: it for key, it in arrays.items() if isinstance(it, np.ndarray | list)}
            # Where a step is not used, JSON has a null and the array a NaN.
            arrays.update({key: np.asarray(it, dtype=float).reshape(shape) for key, it in flat.items()})


def _depth_in_package() -> int:
    """The `stacklevel` at which a warning points to the user's own line."""
    depth, frame = 0, inspect.currentframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        depth, frame = depth + 1, frame.f_back
    return depth
