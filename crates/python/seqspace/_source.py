"""Where models come from: the bundled ones, files and dictionaries."""

import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _native
from ._arguments import refusal, word
from ._errors import InputError

Source = str | os.PathLike[str] | Mapping[str, Any]
UNNAMED = "the model"
"""What a model from a dictionary is called."""


def models() -> list[str]:
    """The names of the bundled models."""
    return _native.bundled_names()


def bundled_json(name: str) -> str:
    """The file of a bundled model or of a library household, to copy and change."""
    return _native.bundled_json(word("the name", name))


def schema() -> dict[str, Any]:
    """The JSON Schema of model files."""
    return dict(json.loads(_native.schema()))


def load(source: Source) -> tuple[str, _native.Model]:
    """What to call the model, and the model."""
    if isinstance(source, str | os.PathLike):
        return os.fspath(source), _native.Model.load(os.fspath(source))
    if not isinstance(source, Mapping):
        raise refusal("a model", source, "a name, a path or a dictionary")
    try:
        # With line breaks, an error can quote the one entry that is at fault.
        text = json.dumps(source, indent=2, allow_nan=False, ensure_ascii=False, default=_plain)
    except (TypeError, ValueError) as cause:
        raise InputError(f"the model cannot be written as JSON: {cause}") from None
    return UNNAMED, _native.Model.from_json(text)


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"{value!r} is not a number, a string, a list or a dictionary")
