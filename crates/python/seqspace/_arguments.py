"""Python values, as the native module takes them. One of the wrong kind is an `InputError`."""

import math
import os
import re
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from numbers import Integral
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

Cells = NDArray[np.float64] | list[str]
"""Numbers, or else dates or remarks as a CSV file would spell them."""

_DATE_NAMES = ("t", "date", "time", "period", "year", "quarter", "month")
"""An index gives the dates if it has one of these names, or is text with years in it."""


class Columns(Protocol):
    """Named series, such as a dictionary of arrays or a pandas data frame."""

    def items(self) -> Iterable[tuple[Any, Any]]: ...


class Series(NamedTuple):
    """Arrays that stand for the columns of a CSV file."""

    label: str
    """What results and messages call them. It is a key of some results, such as a variance decomposition."""
    columns: list[tuple[str, Cells]]
    is_table: bool = True

    def __repr__(self) -> str:
        """A dictionary that gives the same series, for a page to show."""

        def literal(value: float | str) -> str:
            if isinstance(value, str):
                return repr(value)
            return repr(float(value)) if math.isfinite(value) else f"float('{value}')"

        lists = (f"{name!r}: [{', '.join(map(literal, cells))}]" for name, cells in self.columns)
        return f"{{{', '.join(lists)}}}"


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


def given(source: Shock, label: str) -> str | Series:
    """A name or a file as text, and anything else as series."""
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    if getattr(source, "ndim", 2) != 2 or not hasattr(source, "items"):
        raise InputError("give each series its name, as in {'Z': values}, or use a data frame")
    return Series(label, [(str(name).strip(), _cells(name, values)) for name, values in source.items()])


def observed(data: Shock) -> str | Series:
    """A file as text, or else series whose dates line up. An index of dates joins them as a column."""
    series = given(data, "data-1.csv")
    if not isinstance(series, Series):
        return series
    if len({len(values) for _, values in series.columns}) > 1:
        lengths = ", ".join(f"`{name}` has {len(values)}" for name, values in series.columns)
        raise InputError(f"the series need the same dates, but {lengths}; write NaN where a value is missing")
    return series._replace(columns=series.columns + _index_dates(data))


def _index_dates(data: Any) -> list[tuple[str, Cells]]:
    """The dates in a data frame's index, or in the one that a dictionary's pandas series share."""
    owners = [data] if hasattr(data, "index") else [values for _, values in data.items()]
    indexes = [owner.index for owner in owners if hasattr(getattr(owner, "index", None), "nlevels")]
    dated = [(index, dates) for index in indexes if (dates := _dates_in(index))]
    if not dated:
        return []
    first, dates = dated[0]
    if not all(index.equals(first) for index, _ in dated):
        raise InputError(
            "the series have different dates in their indexes; join them in one data frame first"
        )
    return dates


def _dates_in(index: Any) -> list[tuple[str, Cells]]:
    """The levels of a pandas index that may hold dates. No variable of a model can have their names."""
    dates = {}
    for level, name in enumerate(index.names):
        cells = _cells("index", index.get_level_values(level))
        if str(name).lower() in _DATE_NAMES:
            dates[f"{name} (index)"] = cells
        elif isinstance(cells, list) and any(re.search(r"\b\d{4}(?!\d)", cell) for cell in cells):
            dates["date (index)"] = cells
    return list(dates.items())


def _cells(name: str, values: ArrayLike) -> Cells:
    try:
        array = np.asarray(values)
    except ValueError as cause:
        raise InputError(f"the series `{name}` must hold numbers: {cause}") from None
    if array.ndim != 1:
        raise InputError(f"the series `{name}` needs one number for each date, not the shape {array.shape}")
    # NumPy would turn dates into counts of nanoseconds. Those with a time zone are dates only to pandas.
    if getattr(getattr(values, "dtype", None), "kind", None) != "M" and array.dtype.kind != "M":
        with suppress(TypeError, ValueError, OverflowError):
            # A copy is aligned and in the machine's byte order, whatever it was made from.
            return np.array(values, dtype=np.float64)
    return ["" if cell in ("None", "NaT", "<NA>") else cell for cell in map(str, array)]
