"""A loaded model with the choices made for it, and how a command runs on it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from . import _keywords, _native
from ._errors import InputError
from ._options import SHARED
from ._result import Result
from ._source import UNNAMED

POLICY_COMMANDS = ("ramsey", "discretion", "rules")


@dataclass(frozen=True)
class Setup:
    """Plain data, which pickles. The native objects are made again from it where they are needed."""

    name: str
    snapshot: str
    variants: list[str]
    parameters: dict[str, str]
    guesses: dict[str, str]
    horizon: int | None
    curvature: str | None
    ignore_determinacy: bool
    accept_kinks: bool
    threads: int | None

    @cached_property
    def configured(self) -> _native.Model:
        loaded = _native.Model.from_snapshot(self.snapshot)
        return loaded.configured(self.variants, [*self.parameters.items()], [*self.guesses.items()])

    @property
    def settings(self) -> dict[str, object]:
        """What the native module needs for every command, besides the model."""
        chosen = {"horizon": self.horizon, "curvature": self.curvature}
        chosen = {name: value for name, value in chosen.items() if value is not None}
        return {"name": self.name, "ignore_determinacy": self.ignore_determinacy, **chosen}

    def __getstate__(self) -> dict[str, Any]:
        # A fresh copy has nothing cached.
        return vars(replace(self))

    def run(self, command: str, shared: Mapping[str, object], **own: object) -> Result:
        """Runs `command` with the keywords that it shares with others, and its own."""
        if unknown := ", ".join(sorted(shared.keys() - SHARED)):
            raise InputError(f"`{command}` does not take {unknown}; see its signature, and that of `Model`")
        keywords = _keywords.read({**own, **shared})
        options = keywords | self.settings
        if command in POLICY_COMMANDS:
            options["accept_kinks"] = self.accept_kinks
        if "out" in keywords:
            options["call"] = self._call(command, keywords)
        return Result(_native.run(command, self.configured, options, self.threads))

    def _call(self, command: str, keywords: Mapping[str, object]) -> str:
        """Python that gives the same result, for an HTML page to show above the text of the model."""
        source = "json.loads(text_of_the_model)" if self.name == UNNAMED else repr(self.name)
        choices = (
            "parameters",
            "variants",
            "guesses",
            "horizon",
            "curvature",
            "ignore_determinacy",
            "accept_kinks",
        )
        model = [source, *(f"{name}={getattr(self, name)!r}" for name in choices if getattr(self, name))]
        arguments = [f"{name}={value!r}" for name, value in keywords.items()]
        return f"seqspace.Model({', '.join(model)}).{command}({', '.join(arguments)})"
