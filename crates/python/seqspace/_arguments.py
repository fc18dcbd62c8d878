"""Python values, as the native module takes them. One of the wrong kind is an `InputError`."""

import math
import os
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError


class Columns(Protocol):
    """Named series, such as a dictionary of arrays or a pandas data frame."""

    def items(self) -> Iterable[tuple[Any, Any]]: ...


class Series(NamedTuple):
    """Arrays that stand for the columns of a CSV file."""

    label: str
    """What results and messages call them. It is a key of some results, such as a variance decomposition."""
    columns: list[tuple[str, NDArray[np.float64]]]
    is_table: bool = True

    def __repr__(self) -> str:
        """A dictionary that gives the same series, for a page to show."""

        def literal(value: float) -> str:
            return repr(value) if math.isfinite(value) else f"float('{value}')"

        lists = (f"{name!r}: [{', '.join(map(literal, array.tolist()))}]" for name, array in self.columns)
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
    return Series(label, [(str(name).strip(), _numbers(name, values)) for name, values in source.items()])


def observed(data: Shock) -> str | Series:
    """A file as text, or else series whose dates line up."""
    series = given(data, "data-1.csv")
    if isinstance(series, Series) and len({len(values) for _, values in series.columns}) > 1:
        lengths = ", ".join(f"`{name}` has {len(values)}" for name, values in series.columns)
        raise InputError(f"the series need the same dates, but {lengths}; write NaN where a value is missing")
    return series


def _numbers(name: str, values: ArrayLike) -> NDArray[np.float64]:
    try:
        # A copy is aligned and in the machine's byte order, whatever it was made from.
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as cause:
        raise InputError(f"the series `{name}` must hold numbers: {cause}") from None
    if array.ndim != 1:
        raise InputError(f"the series `{name}` needs one number for each date, not the shape {array.shape}")
    return array
