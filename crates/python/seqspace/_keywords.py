"""The type of each keyword of a command. The native module builds a request from what is read here."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from ._arguments import Series, given, listed, named, number, observed, refusal, text, whole


def _flag(what: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise refusal(what, value, "True or False")
    return bool(value)


def _count(what: str, value: object) -> int:
    return whole(what, int(value) if isinstance(value, str) and value.isdecimal() else value)


def _one(read: Callable[[str, Any], object]) -> Callable[[str, Any], object]:
    def read_one(what: str, value: Any) -> object:
        entries = listed(value)
        if len(entries) != 1 or isinstance(value, bool | np.bool_):
            raise refusal(what, value, "one value")
        return read(what, entries[0])

    return read_one


def _each(read: Callable[[str, Any], object]) -> Callable[[str, Any], object]:
    """Several values, which a string may hold between commas."""

    def read_each(what: str, value: Any) -> object:
        if isinstance(value, bool | np.bool_):
            raise refusal(what, value, "one value or a list")
        pieces = (entry.split(",") if isinstance(entry, str) else [entry] for entry in listed(value))
        return [read(what, piece) for split in pieces for piece in split]

    return read_each


def _formulas(what: str, value: Any) -> list[str]:
    return [text(what, entry) for entry in listed(value)]


def _values(what: str, value: Any) -> dict[str, str]:
    """Numbers or formulas by name: a dictionary, or strings `NAME=VALUE`."""
    entries = listed(value)
    if all(isinstance(entry, str) and "=" in entry for entry in entries):
        value = dict(entry.split("=", 1) for entry in entries)
    return {name.strip(): entry.strip() for name, entry in named(what, value, text).items()}


def _errors(what: str, value: Any) -> dict[str, float]:
    return named(what, _values(what, value.split(",") if isinstance(value, str) else value), number)


def shocks(_: str, value: Any) -> list[str | Series]:
    return [given(shock, f"shock-{count}.csv") for count, shock in enumerate(listed(value), 1)]


def _distributions(_: str, value: Any) -> list[str | Series]:
    return [given(masses, f"distribution-{count}.csv") for count, masses in enumerate(listed(value), 1)]


INPUTS = ("data", "distribution", "shock", "shocks")
"""The keywords whose dictionary is one thing, a set of series, and so is given even if it is empty."""

READERS: dict[str, Callable[[str, Any], object]] = {
    **dict.fromkeys(
        ["all", "demean", "efficiency", "from_mean", "from_rule", "interaction", "unchecked"], _flag
    ),
    **dict.fromkeys(["block", "by", "concept", "maximise", "method", "out", "start", "units"], _one(text)),
    **dict.fromkeys(["date", "lags", "plot_dates", "seed", "simulate"], _one(_count)),
    **dict.fromkeys(["discount", "promises"], _one(number)),
    **dict.fromkeys(["decompose", "inputs", "outputs", "over", "plot"], _each(text)),
    **dict.fromkeys(["from_", "initial"], _values),
    **dict.fromkeys(["shock", "shocks"], shocks),
    "data": _one(lambda _, data: observed(data)),
    "dates": _each(_count),
    "distribution": _distributions,
    "errors": _errors,
    "of": _formulas,
    "scales": _each(number),
}


def read(keywords: Mapping[str, object]) -> dict[str, object]:
    """Each keyword that says something, as a plain value of its type."""
    found = {}
    for name, value in keywords.items():
        # An iterator can be read only once.
        whole_value = list(value) if isinstance(value, Iterator) else value
        if _is_given(name, whole_value):
            found[name] = READERS[name](name, whole_value)
    return found


def _is_given(name: str, value: object) -> bool:
    if name not in INPUTS and isinstance(value, bool | np.bool_ | Mapping):
        return bool(value)
    return bool(listed(value))
