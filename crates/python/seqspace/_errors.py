"""What seqspace raises, and what it warns with."""


class SeqspaceError(Exception):
    """Any failure that seqspace can explain."""


class InputError(SeqspaceError, ValueError):
    """The model or the request is wrong. The command line exits with status 2."""


class SolutionError(SeqspaceError, ArithmeticError):
    """No trustworthy solution was found. The command line exits with status 3."""


class SeqspaceWarning(UserWarning):
    """Something to know about a result that is nevertheless returned. `code` is stable, for programs."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message, code)
        self.message = message
        self.code = code

    def __str__(self) -> str:
        return f"{self.message} [{self.code}]"


# Tracebacks then show the names that users import.
for _class in (SeqspaceError, InputError, SolutionError, SeqspaceWarning):
    _class.__module__ = "seqspace"
