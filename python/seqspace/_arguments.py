"""Python values, as the command line and the library take them. One of the wrong kind is an `InputError`."""

import csv
import math
import os
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import zip_longest
from numbers import Integral
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InputError


class Columns(Protocol):
    """Named series, such as a dictionary of arrays or a pandas data frame."""

    def items(self) -> Iterable[tuple[Any, Any]]: ...


T = TypeVar("T")
File = str | os.PathLike[str]
Names = str | Sequence[str]
Values = Mapping[str, float | str]
Shock = File | Columns
Shocks = Shock | Sequence[Shock]


def decaying(name: str, /, size: float, rho: float = 0.0, start: int = 0) -> str:
    """The shock that moves the parameter `name` by `size` at date `start`, and decays at the rate `rho`."""
    first = f"{word('the name of an input', name)}={text('size', size)}"
    return f"{first},rho={text('rho', rho)},start={text('start', start)}"


def refusal(what: str, value: object, kind: str) -> InputError:
    return InputError(f"{what} must be {kind}, not {reprlib.repr(value)}")


def word(what: str, value: object) -> str:
    if not isinstance(value, str):
        raise refusal(what, value, "a string")
    return value


def words(what: str, value: object) -> list[str]:
    return [word(f"each of {what}", entry) for entry in listed(value)]


def whole(what: str, value: object, least: int = 0, most: int = 2**64 - 1) -> int:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise refusal(what, value, f"a whole number from {least} to {most:,}")
    return int(value)


def number(what: str, value: Any, kind: str = "a number") -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        raise refusal(what, value, kind) from None


def text(what: str, value: Any) -> str:
    """A name, a formula, a path, or a number that reads back exactly."""
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if isinstance(value, Integral):
        return str(int(value))
    return repr(number(what, value, "a number or a string"))


def named(what: str, values: Any, read: Callable[[str, Any], T]) -> dict[str, T]:
    """A dictionary, or nothing, with each value as `read` gives it."""
    if values is None:
        return {}
    if not hasattr(values, "items"):
        raise refusal(what, values, "a dictionary")
    return {word(f"each name in {what}", name): read(f"`{name}`", value) for name, value in values.items()}


def limits(what: str, pair: Any) -> str:
    """`LOWER:UPPER`, without an end that is `None`."""
    if len(ends := listed(pair)) != 2:
        raise refusal(f"the limits of {what}", pair, "a pair such as (1, 5) or (1, None)")
    return ":".join("" if end is None else text(f"a limit of {what}", end) for end in ends)


def listed(value: Any) -> list[Any]:
    """One thing or several, as a list."""
    if value is None:
        return []
    is_one = isinstance(value, str | bytes) or hasattr(value, "items") or not np.iterable(value)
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
    found = []
    for name, value in options.items():
        flag = "--" + name.strip("_").replace("_", "-")
        if isinstance(value, bool | np.bool_):
            found += [flag] if value else []
        elif isinstance(value, Mapping):
            found += [f"{flag}={key}={entry}" for key, entry in named(name, value, text).items()]
        else:
            found += [f"{flag}={text(name, entry)}" for entry in listed(value)]
    return found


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
