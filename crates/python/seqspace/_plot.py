"""Results in Matplotlib."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ._errors import InputError
from ._result import Array

PANEL_INCHES = (3.2, 2.5)
MOST_HEAT_MAPS = 64


def panels(drawing: Mapping[str, Any]) -> Figure:
    """The library's figure, with its titles, units and strokes."""
    figure, grid = _grid([panel["title"] for panel in drawing["panels"]], drawing["columns"])
    figure.suptitle(_literal(drawing["title"]), wrap=True)
    handles = {}
    for axes, panel in zip(grid, drawing["panels"], strict=True):
        for line in panel["lines"]:
            stroke = drawing["strokes"][line["label"]]
            style = (0, tuple(stroke["dashes"])) if len(stroke["dashes"]) else "solid"
            (handle,) = axes.plot(line["x"], line["y"], color=stroke["colour"], linestyle=style)
            handles[_literal(line["label"])] = handle
        if panel["baseline"] is not None:
            axes.axhline(panel["baseline"], color="0.6", linewidth=0.6, zorder=0)
        axes.set(xlabel=_literal(panel["x_label"]), ylabel=_literal(panel["y_label"]))
    if len(handles) > 1:
        figure.legend(handles.values(), handles, loc="outside lower center", ncols=3, frameon=False)
    return figure


def paths(named: Mapping[str, Array]) -> Figure:
    figure, grid = _grid(list(named))
    for axes, path in zip(grid, named.values(), strict=True):
        axes.plot(path)
        axes.set(xlabel="t", ylabel="deviation")
    return figure


def marginals(states: Mapping[str, Array], populations: Sequence[Mapping[str, Any]]) -> Figure:
    """Cumulative shares, which unlike masses do not depend on the spacing of the grid."""
    figure, grid = _grid(list(states))
    for axis, (axes, points) in enumerate(zip(grid, states.values(), strict=True)):
        order = np.argsort(points)
        for population in populations:
            mass = np.moveaxis(population["mass"], axis, 0).reshape(len(points), -1).sum(axis=1)
            label = "steady state" if population["date"] is None else f"t = {population['date']}"
            axes.step(points[order], mass[order].cumsum(), where="post", label=label)
        axes.set(ylabel="share at or below")
    grid[0].legend(frameon=False)
    return figure


def heat_maps(matrices: Mapping[tuple[Any, ...], Array]) -> Figure:
    if len(matrices) > MOST_HEAT_MAPS:
        raise InputError(
            f"{len(matrices)} matrices are too many to draw; name fewer outputs, or give a Hessian's `date`"
        )
    figure, grid = _grid([", ".join(map(str, names)) for names in matrices])
    for axes, matrix in zip(grid, matrices.values(), strict=True):
        reach = float(np.abs(matrix).max()) or 1.0
        figure.colorbar(axes.imshow(matrix, cmap="RdBu_r", vmin=-reach, vmax=reach), ax=axes)
    return figure


def _grid(titles: Sequence[str], columns: int = 3) -> tuple[Figure, list[Axes]]:
    columns = min(columns, len(titles))
    rows = math.ceil(len(titles) / columns)
    width, height = PANEL_INCHES
    figure = plt.figure(figsize=(width * columns, height * rows + 0.5), layout="constrained")
    grid = [figure.add_subplot(rows, columns, n, title=_literal(title)) for n, title in enumerate(titles, 1)]
    return figure, grid


def _literal(text: str) -> str:
    """Matplotlib would read what is between two dollar signs as TeX."""
    return text.replace("$", r"\$")
