"""Python values, as the command line and the library take them."""

import csv
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from numbers import Integral
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError


class Columns(Protocol):
    """Named series, such as a dictionary of arrays or a pandas data frame."""

    def items(self) -> Iterable[tuple[Any, Any]]: ...


File = str | os.PathLike[str]
Names = str | Sequence[str]
Values = Mapping[str, float | str]
Shock = File | Columns
Shocks = Shock | Sequence[Shock]


def ar1(name: str, size: float, rho: float = 0.0, start: int = 0) -> str:
    """The shock that moves the parameter `name` by `size` at date `start`, and decays at the rate `rho`."""
    return f"{name}={text(size)},rho={text(rho)},start={text(start)}"


def text(value: Any) -> str:
    """A name, a formula, a path, or a number that reads back exactly."""
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    return str(int(value)) if isinstance(value, Integral) else repr(float(value))


def texts(values: Mapping[str, Any] | None) -> list[tuple[str, str]]:
    return [(name, text(value)) for name, value in (values or {}).items()]


def listed(value: Any) -> list[Any]:
    """One thing or several, as a list."""
    if value is None:
        return []
    is_one = isinstance(value, str) or hasattr(value, "items") or not isinstance(value, Iterable)
    return [value] if is_one else list(value)


def series(columns: Columns) -> list[tuple[str, list[float]]]:
    if getattr(columns, "ndim", 2) != 2 or not hasattr(columns, "items"):
        raise InputError("give each series its name, as in {'Z': values}, or use a data frame")
    return [(str(name), _numbers(name, values)) for name, values in columns.items()]


def _numbers(name: str, values: ArrayLike) -> list[float]:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as cause:
        raise InputError(f"the series `{name}` must hold numbers: {cause}") from None
    if array.ndim != 1:
        raise InputError(f"the series `{name}` needs one number for each date, not the shape {array.shape}")
    return list(array.tolist())


def flags(options: Mapping[str, Any]) -> list[str]:
    """Each option as `--name=value`, repeated for a list or a dictionary."""
    words = []
    for name, value in options.items():
        flag = "--" + name.strip("_").replace("_", "-")
        if isinstance(value, bool | np.bool_):
            words += [flag] if value else []
        elif isinstance(value, Mapping):
            words += [f"{flag}={key}={entry}" for key, entry in texts(value)]
        else:
            words += [f"{flag}={text(entry)}" for entry in listed(value)]
    return words


def given(source: Shock) -> str | list[tuple[str, list[float]]]:
    """A name or a file as text, and anything else as series."""
    return os.fspath(source) if isinstance(source, str | os.PathLike) else series(source)


def observed(data: Shock) -> str | list[tuple[str, list[float]]]:
    """The same for data, whose dates must line up."""
    columns = given(data)
    if not isinstance(columns, str) and len({len(values) for _, values in columns}) > 1:
        lengths = ", ".join(f"`{name}` has {len(values)}" for name, values in columns)
        raise InputError(f"the series need the same dates, but {lengths}; write NaN where a value is missing")
    return columns


def as_file(source: str | list[tuple[str, list[float]]], path: Path) -> File:
    """Text as it is. Series go to the CSV file `path`, with zeros after a short one's end."""
    if isinstance(source, str):
        return source
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(name for name, _ in source)
        for row in zip_longest(*(values for _, values in source), fillvalue=0.0):
            writer.writerow("NA" if math.isnan(value) else value for value in row)
    return path
