"""A loaded model with the choices made for it, and how a command runs on it."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from . import _native
from ._arguments import as_file, flags, given, listed, observed
from ._errors import InputError, SeqspaceError
from ._options import SHARED
from ._result import Result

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
    def loaded(self) -> _native.Model:
        return _native.Model.from_snapshot(self.snapshot)

    @cached_property
    def configured(self) -> _native.Model:
        return self.loaded.configured(self.variants, [*self.parameters.items()], [*self.guesses.items()])

    def __getstate__(self) -> dict[str, Any]:
        # A fresh copy has nothing cached.
        return vars(replace(self))

    def run(self, command: str, shared: Mapping[str, object], **own: object) -> Result:
        """Runs `command`. Series among its options are handed to it as CSV files."""
        if unknown := ", ".join(sorted(shared.keys() - SHARED)):
            raise InputError(f"`{command}` does not take {unknown}; see its signature, and that of `Model`")
        options = {**own, **shared}
        of_model = {
            "variant": self.variants,
            "set": self.parameters,
            "guess": self.guesses,
            "horizon": self.horizon,
            "curvature": self.curvature,
            "ignore_determinacy": self.ignore_determinacy,
            "accept_kinks": self.accept_kinks and command in POLICY_COMMANDS,
        }
        with TemporaryDirectory(prefix="seqspace-") as folder:
            for key, read in (("shock", given), ("distribution", given), ("data", observed)):
                sources = enumerate(listed(options.get(key)), 1)
                options[key] = [as_file(read(it), Path(folder, f"{key}-{n}.csv")) for n, it in sources]
            arguments = [command, *flags(options), *flags(of_model), "--", self.name]
            # The folder means nothing to the user, and would make equal results differ.
            prefix = folder + os.sep
            try:
                text, arrays, table, csv = _native.run(arguments, self.loaded, self.threads)
            except SeqspaceError as error:
                raise type(error)(str(error).replace(prefix, "")) from None
        text = text.replace(json.dumps(prefix, ensure_ascii=False)[1:-1], "")
        return Result((text, arrays, table.replace(prefix, ""), csv.replace(prefix, "")))
