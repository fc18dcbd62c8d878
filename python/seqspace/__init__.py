"""Macroeconomic models in sequence space. You write the equations, and never a derivative.

>>> import seqspace
>>> response = seqspace.Model("krusell-smith").irf("tfp", method="nonlinear")
>>> response.paths["Y"].shape
(300,)
"""

from ._arguments import ar1
from ._native import VERSION
from .dynamics import Dynamics
from .errors import InputError, SeqspaceError, SeqspaceWarning, SolutionError
from .model import Model
from .result import Result
from .source import model_text, models, schema

__version__ = VERSION
__all__ = [
    "Dynamics",
    "InputError",
    "Model",
    "Result",
    "SeqspaceError",
    "SeqspaceWarning",
    "SolutionError",
    "ar1",
    "model_text",
    "models",
    "schema",
]
