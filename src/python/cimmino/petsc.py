"""Cimmino as a solver or a preconditioner of PETSc, and so of FEniCSx and Firedrake.

    -ksp_type python -ksp_python_type cimmino.petsc.KSP
    -pc_type python -pc_python_type cimmino.petsc.PC
"""

import math
from typing import Any

from . import _core
from ._inputs import by_path
from ._petsc import OWNERS, Mirror, Monitors, options_with, petsc
from ._result import ConvergenceWarning, Result, result_of, warn, warn_about
from ._solver import Parameters

__all__ = ["KSP", "PC"]


class _Context:
    """What petsc4py asks of both kinds."""

    def __init__(self, parameters: Parameters | None = None) -> None:
        self._mirror = Mirror(by_path(parameters))

    def create(self, owner: Any) -> None:
        OWNERS[owner.handle] = type(owner).__name__

    def destroy(self, owner: Any) -> None:
        OWNERS.pop(owner.handle, None)

    def setFromOptions(self, owner: Any) -> None:
        self._mirror.parameters |= options_with(owner.getOptionsPrefix() or "")

    def reset(self, owner: Any) -> None:
        self._mirror = Mirror(self._mirror.parameters)

    def view(self, owner: Any, viewer: Any) -> None:
        if viewer.getType() == "ascii":
            for line in self._description():
                viewer.printfASCII(f"  {line}\n")

    def _description(self) -> list[str]:
        return [f"Cimmino {_core.version}", *(f"{path}: {value}" for path, value in self._mirror.parameters.items())]


class KSP(_Context):
    """The context of a KSP of the type python. It solves with the KSP's matrix, and uses no PC.

    The constructor takes parameters as Solver does, and options of the prefix -cimmino_ replace them. result is that
    of the latest solve.
    """

    result: Result | None = None

    def setUp(self, ksp: Any) -> None:
        """Sets the PC to none. PETSc would otherwise factor one that nothing applies, and fail on a saddle point."""
        ksp.getPC().setType("none")

    def solve(self, ksp: Any, b: Any, x: Any) -> None:
        """PETSc calls it for KSPSolve."""
        self._solve(ksp, b, x, "N")

    def solveTranspose(self, ksp: Any, b: Any, x: Any) -> None:
        """PETSc calls it for KSPSolveTranspose."""
        self._solve(ksp, b, x, "T")

    def _solve(self, ksp: Any, b: Any, x: Any, trans: str) -> None:
        a, reasons = ksp.getOperators()[0], petsc().KSP.ConvergedReason
        rtol, atol, _, most = ksp.getTolerances()
        size, has_guess = b.norm(), ksp.getInitialGuessNonzero()
        self.result, monitors = None, Monitors(ksp)
        latest = 0, _residual_norm(a, b, x, trans) if has_guess else size
        size = size or latest[1]  # As in PETSc, the first residual stands in for a b that is zero.

        def advance(iteration: int, relative: float) -> bool:
            # Monitors hear of an iteration when the next has ended, so that the last finds x and its true residual.
            nonlocal latest
            told, latest = latest, (iteration, relative * size)
            return monitors.tell(*told)

        limits = {"Iteration/Convergence Tolerance": repr(max(rtol, 1e-300)),
                  "Iteration/Absolute Tolerance": repr(atol), "Iteration/Maximum Iterations": str(most)}
        try:
            if not (math.isfinite(latest[1]) and self._mirror.follow(a, limits)):
                return monitors.finish(*latest, reasons.DIVERGED_NANORINF)
            report, notes = self._mirror.solve(b, x, has_guess, trans, advance)
        except _core.SingularError as error:
            warn(f"not converged: {error}", ConvergenceWarning)
            return monitors.finish(*latest, reasons.DIVERGED_PCSETUP_FAILED)
        self.result = result = result_of(report)
        if result.status == "interrupted":
            monitors.raise_together()
        if latest[0] < result.iterations:
            monitors.tell(*latest)
        norm = _residual_norm(a, b, x, trans)
        if result.status == "maximum iterations":
            reason = reasons.DIVERGED_MAX_IT  # No warning, as an inner solve is often cut short on purpose.
        elif result.converged and norm > 2 * max(max(rtol, result.relative_residual) * size, atol):
            # The factor allows for the rounding of two ways to compute the residual.
            self._mirror.forget_values()
            warn("not converged: PETSc's residual is larger than Cimmino's; if the matrix has changed unnoticed, "
                 "solve again", ConvergenceWarning)
            reason = reasons.DIVERGED_BREAKDOWN
        else:
            warn_about(report, notes)
            passed = reasons.CONVERGED_ATOL if norm <= atol else reasons.CONVERGED_RTOL
            reason = passed if result.converged else reasons.DIVERGED_BREAKDOWN
        monitors.finish(result.iterations, norm, reason)

    def _description(self) -> list[str]:
        plans, notes = (self.result.plan, self.result.notes) if self.result else ([], [])
        return [*super()._description(), *(f"{plan['method']}: {plan['iterations']} iterations" for plan in plans),
                *notes]


class PC(_Context):
    """The context of a PC of the type python: a fixed linear map near the inverse of the preconditioning matrix.

    It is that of Solver.aslinearoperator, and no solve, so it needs a Krylov method other than preonly. The
    parameters are given as for KSP.
    """

    _is_current = False

    def setFromOptions(self, owner: Any) -> None:
        """Reads the options, which take effect in the next application."""
        super().setFromOptions(owner)
        self._is_current = False

    def setUp(self, pc: Any) -> None:
        """PETSc calls it when the matrix has changed."""
        self._is_current = False

    def apply(self, pc: Any, b: Any, x: Any) -> None:
        """Sets x to the map of b."""
        self._apply(pc, b, x, "N")

    def applyTranspose(self, pc: Any, b: Any, x: Any) -> None:
        """The same with the transpose of the map."""
        self._apply(pc, b, x, "T")

    def _apply(self, pc: Any, b: Any, x: Any, trans: str) -> None:
        """Under block Jacobi this may be one rank's matrix, where an exception would leave the others waiting."""
        if b.getSize() == 0:
            return None
        try:
            self._is_current = self._is_current or self._mirror.follow(pc.getOperators()[1], {})
            if self._is_current and math.isfinite(b.norm()):
                return self._mirror.precondition(b, x, trans)
        except _core.SingularError as error:
            warn(f"no preconditioner: {error}", ConvergenceWarning)
        x.setArray(math.inf)  # As PETSc's own do when they fail. The Krylov method then ends with a reason.


def _residual_norm(a: Any, b: Any, x: Any, trans: str) -> float:
    r = b.duplicate()
    (a.mult if trans == "N" else a.multTranspose)(x, r)
    r.axpy(-1, b)
    norm = float(r.norm())
    r.destroy()
    return norm
