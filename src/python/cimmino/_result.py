"""What a solve tells its caller."""

import math
import sys
import warnings
from typing import Any


class ConvergenceWarning(RuntimeWarning):
    """The solve did not converge. x is the best iterate found."""


class AccuracyWarning(RuntimeWarning):
    """The residual is small, but the system is so ill-conditioned that x may be poor."""


class Result(dict[str, Any]):
    """The keys of the program's JSON report, as items and as attributes."""

    converged: bool
    at_rounding: bool
    status: str
    iterations: int
    relative_residual: float
    error_estimate: float
    history: list[float]
    notes: list[str]
    plan: list[dict[str, Any]]
    parameters: dict[str, Any]

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None

    def __dir__(self) -> list[str]:
        return list(self)

    def __repr__(self) -> str:
        return (f"Result(status={self.status!r}, iterations={self.iterations}, "
                f"relative_residual={self.relative_residual:.2e}, notes={self.notes})")


def result_of(report: dict[str, Any]) -> Result:
    """JSON has no infinity, and writes null for it."""
    return Result({key: math.inf if value is None else value for key, value in report.items()},
                  converged=report["status"] == "converged")


def warn(message: str, category: type[Warning]) -> None:
    """Blames the first caller outside this package."""
    level, frame = 1, sys._getframe()
    while frame.f_back is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def warn_about(report: dict[str, Any], notes: list[str]) -> None:
    """Warns of an answer that has not converged, or is doubtful. The notes are those on this answer."""
    if report["status"] != "converged":
        result = result_of(report)
        message = f"not converged: {result.status}, at a relative residual of {result.relative_residual:.1e}"
        warn("; ".join([message, *notes]), ConvergenceWarning)
        return
    for note in notes:
        if "may be poor" in note:
            warn(note, AccuracyWarning)
