"""The `seqspace` program, which the package must agree with."""

import json
import os
import shlex
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

import seqspace

ROOT = Path(__file__).parents[3]
PROGRAM = Path(os.environ.get("SEQSPACE_BIN", ROOT / "target/debug/seqspace")).resolve()


def run(arguments: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run([PROGRAM, *shlex.split(arguments)], capture_output=True, text=True, check=False)


def answer(arguments: str) -> Any:
    done = run(f"{arguments} --format json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def assert_same(ours: Any, theirs: Any, place: str = "") -> None:
    """Every key and number but the times, to the last bit."""
    if isinstance(ours, seqspace.SeqspaceWarning):
        assert ours.code == (theirs["code"] if isinstance(theirs, dict) else theirs.code), place
    elif isinstance(ours, Mapping):
        assert set(ours) == set(theirs), place
        for key in set(ours) - {"timings", "seconds"}:
            assert_same(ours[key], theirs[key], f"{place}.{key}")
    elif isinstance(ours, np.ndarray):
        np.testing.assert_array_equal(ours.ravel(), np.ravel(theirs), err_msg=place)
    elif isinstance(ours, list):
        for index, pair in enumerate(zip(ours, theirs, strict=True)):
            assert_same(*pair, f"{place}[{index}]")
    else:
        assert ours == theirs, place
