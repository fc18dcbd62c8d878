"""Macroeconomic models in sequence space. You write the equations, and never a derivative.

>>> import seqspace
>>> response = seqspace.Model("krusell-smith").irf("tfp", method="nonlinear")
>>> response.paths["Y"].shape
(300,)

The names in `__all__` are the whole interface. What starts with an underscore may change in any version.
"""

from . import _native
from ._arguments import decaying
from ._dynamics import Dynamics
from ._errors import InputError, SeqspaceError, SeqspaceWarning, SolutionError
from ._model import Model
from ._result import Result
from ._source import bundled_json, models, schema

__version__ = _native.VERSION
__all__ = [
    "Dynamics",
    "InputError",
    "Model",
    "Result",
    "SeqspaceError",
    "SeqspaceWarning",
    "SolutionError",
    "bundled_json",
    "decaying",
    "models",
    "schema",
]
