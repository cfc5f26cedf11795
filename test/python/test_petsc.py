"""Cimmino as PETSc's KSP and PC, on any number of ranks. It needs only petsc4py."""

import importlib.util
import sys
import unittest
import warnings

import numpy as np
import scipy.sparse as sp

if importlib.util.find_spec("petsc4py") is None:
    sys.exit(77)
sys.modules["mpi4py"] = None

import cimmino  # noqa: E402
import cimmino.petsc  # noqa: E402
import elements  # noqa: E402
from petsc4py import PETSc  # noqa: E402
from processes import cube, line  # noqa: E402

WORLD = PETSc.COMM_WORLD
REASON = PETSc.KSP.ConvergedReason
SOLVER = {"ksp_type": "python", "ksp_python_type": "cimmino.petsc.KSP"}
SWEEPS = {"cimmino_strategy": "sweeps"}
NEUMANN = sp.kronsum(*[sp.diags([-1, np.r_[1, np.full(18, 2), 1], -1], [-1, 0, 1], (20, 20), dtype=float)] * 2)


def uneven(n, unit=1, power=2):
    """This rank's run of the indices. On three ranks the first has few."""
    return slice(*(unit * int(n // unit * ((WORLD.rank + k) / WORLD.size) ** power) for k in (0, 1)))


def matrix(a, block=1, column_power=2):
    rows, columns = uneven(a.shape[0], block), uneven(a.shape[1], block, column_power)
    own = sp.csr_matrix(a)[rows].sorted_indices()
    sizes = (own.shape[0], a.shape[0]), (columns.stop - columns.start, a.shape[1])
    return PETSc.Mat().createAIJ(sizes, block, csr=(own.indptr, own.indices, own.data), comm=WORLD)


def filled(vector, values):
    vector.setArray(values[slice(*vector.getOwnershipRange())])
    return vector


def whole(vector):
    scatter, everywhere = PETSc.Scatter.toAll(vector)
    scatter.scatter(vector, everywhere)
    return everywhere.getArray().copy()


def configured(a, options, prefix="", preconditioning=None):
    ksp = PETSc.KSP().create(WORLD)
    ksp.setOptionsPrefix(prefix)
    ksp.setOperators(a, preconditioning or a)
    return configure(ksp, options, prefix)


def configure(ksp, options, prefix=""):
    """As FEniCSx does, it removes the options once they are read."""
    given = PETSc.Options(prefix)
    for name, value in options.items():
        given[name] = value
    try:
        ksp.setFromOptions()
    finally:
        for name in options:
            del given[name]
    return ksp


def solved(ksp, b, guess=None):
    x, given = ksp.getOperators()[0].createVecs()
    ksp.setInitialGuessNonzero(guess is not None)
    ksp.solve(filled(given, b), filled(x, np.full(x.getSize(), 7.0) if guess is None else guess))
    return whole(x)


def result(ksp):
    return ksp.getPythonContext().result


def messages(error):
    return "" if error is None else f"{error} {messages(error.__cause__ or error.__context__)}"


class Ksp(unittest.TestCase):
    a = cube(8)
    b = np.sin(np.arange(512))

    def relative(self, x, a=a, b=b):
        return np.linalg.norm(a @ x - b) / np.linalg.norm(b)

    def test_the_tolerances_are_petscs(self):
        ksp = configured(matrix(self.a), SOLVER | SWEEPS)
        for rtol, atol, reason in ((1e-3, 1e-50, REASON.CONVERGED_RTOL), (1e-11, 1e-50, REASON.CONVERGED_RTOL),
                                   (0, 1e-4, REASON.CONVERGED_ATOL)):
            ksp.setTolerances(rtol, atol)
            b = np.cos(np.arange(512) * (rtol + atol) ** 0.01)
            norm = np.linalg.norm(self.a @ solved(ksp, b) - b)
            bound = max(rtol * np.linalg.norm(b), atol)
            self.assertTrue(bound / 100 < norm <= bound, (norm, bound))
            self.assertEqual(ksp.getConvergedReason(), reason)
            self.assertAlmostEqual(ksp.getResidualNorm() / norm, 1, 3)

    def test_the_limit_on_iterations_is_petscs(self):
        ksp = configured(matrix(self.a), SOLVER | SWEEPS | {"ksp_max_it": 3})
        self.assertTrue(1e-5 < self.relative(solved(ksp, self.b)) < 1)
        self.assertEqual((ksp.getConvergedReason(), ksp.getIterationNumber()), (REASON.DIVERGED_MAX_IT, 3))

    def test_a_guess_is_used_only_if_asked(self):
        ksp = configured(matrix(self.a), SOLVER | SWEEPS | {"cimmino_reuse": "none"})
        x = solved(ksp, self.b)
        self.assertGreater(ksp.getIterationNumber(), 3)
        np.testing.assert_array_equal(solved(ksp, self.b, x), x)
        self.assertEqual((ksp.getIterationNumber(), ksp.getConvergedReason()), (0, REASON.CONVERGED_RTOL))

    def test_a_guess_for_a_b_that_is_zero(self):
        for a in (self.a, NEUMANN):
            ksp, guess = configured(matrix(a), SOLVER), 1 + self.b[:a.shape[0]]
            self.assertLess(np.linalg.norm(a @ solved(ksp, 0 * guess, guess)), 1e-5)
            self.assertGreater(ksp.getConvergedReason(), 0)

    def test_monitors_hear_each_iteration_once_and_end_with_the_true_residual(self):
        for options, b in ((SWEEPS, self.b), ({}, self.b), ({}, 0 * self.b)):
            ksp, heard = configured(matrix(self.a), SOLVER | options), []
            ksp.setMonitor(lambda _, *progress: heard.append(progress))
            ksp.setConvergenceHistory()
            x = solved(ksp, b)
            iterations, norms = zip(*heard)
            self.assertEqual(iterations, tuple(range(ksp.getIterationNumber() + 1)))
            np.testing.assert_array_equal(ksp.getConvergenceHistory(), norms)
            np.testing.assert_allclose((norms[0], norms[-1]), np.linalg.norm([b, b - self.a @ x], axis=1), atol=1e-13)

    def test_monitor_that_raises_on_one_rank_raises_on_all_and_leaves_the_solver_usable(self):
        is_last = WORLD.rank == WORLD.size - 1
        for options, b, failing in ((SWEEPS, self.b, 0), (SWEEPS, self.b, 3), ({}, self.b, 1), ({}, 0 * self.b, 0)):
            def monitor(_, iteration, norm):
                if is_last and iteration == failing:
                    raise KeyError("the monitor's own")

            ksp = configured(matrix(self.a), SOLVER | options)
            ksp.setMonitor(monitor)
            with self.assertRaises(Exception) as raised:
                solved(ksp, b)
            first = raised.exception  # A newer petsc4py wraps it once for each call into PETSc that it passes.
            while first.__cause__:
                first = first.__cause__
            self.assertIn("the monitor's own" if is_last else f"on rank {WORLD.size - 1}", str(first))
            failing = None
            self.assertLess(self.relative(solved(ksp, self.b), self.a), 1e-5)

    def test_new_values_are_noticed_and_old_ones_are_not_set_up_again(self):
        a = matrix(self.a)
        ksp = configured(a, SOLVER | {"ksp_rtol": 1e-10})
        solved(ksp, self.b)
        spent = result(ksp).seconds["factor"]
        solved(ksp, self.b[::-1])
        self.assertEqual(result(ksp).seconds["factor"], spent)
        a.shift(2)
        ksp.getPC().setReusePreconditioner(True)
        self.assertLess(self.relative(solved(ksp, self.b), self.a + 2 * sp.eye(512)), 1e-10)
        ksp.setOperators(matrix(line(512)))
        self.assertLess(self.relative(solved(ksp, self.b), line(512)), 1e-10)
        ksp.reset()
        ksp.setOperators(matrix(line(30)))
        self.assertLess(self.relative(solved(ksp, self.b[:30]), line(30), self.b[:30]), 1e-10)

    def test_changes_that_petsc_does_not_count_are_noticed_or_at_least_not_called_converged(self):
        for tiny, reasons in ((1, [True]), (1e-30, [False, True])):
            k, c = matrix(tiny * line(20)), matrix(tiny * sp.eye(20))
            a = PETSc.Mat().createNest([[k, None], [c, matrix(line(20))]], comm=WORLD)
            ksp, (x, b) = configured(a, SOLVER), a.createVecs()
            ksp.solve(filled(b, self.b), x)
            c.scale(3)
            for has_converged in reasons:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", cimmino.ConvergenceWarning)
                    ksp.solve(b, x)
                self.assertEqual(ksp.getConvergedReason() > 0, (a * x - b).norm() < 1e-4)
                self.assertTrue(ksp.getConvergedReason() > 0 or not has_converged)

    def test_it_can_be_the_coarse_solver_of_petscs_multigrid(self):
        a = NEUMANN + 1e-3 * sp.eye(400)
        ksp, given = configured(matrix(a), {"ksp_type": "fgmres", "pc_type": "gamg"}), PETSc.Options()
        for name, value in (SOLVER | {"ksp_norm_type": "unpreconditioned"}).items():  # The set-up reads these.
            given[f"mg_coarse_{name}"] = value
            self.addCleanup(given.delValue, f"mg_coarse_{name}")
        self.assertLess(self.relative(solved(ksp, self.b[:400]), a, self.b[:400]), 1e-4)
        self.assertTrue(result(ksp.getPC().getMGCoarseSolve()).converged)

    def test_the_transpose(self):
        a = matrix(self.a)
        x, b = a.createVecs()
        configured(a, SOLVER).solveTranspose(filled(b, self.b), x)
        self.assertLess(self.relative(whole(x), self.a.T), 1e-5)

    def test_any_assembled_matrix_serves(self):
        k, c = line(20), sp.eye(10, 20) - sp.eye(10, 20, 3)
        nested = PETSc.Mat().createNest([[matrix(k), matrix(c.T)], [matrix(c), None]], comm=WORLD)
        symmetric = matrix(k + k.T)
        symmetric.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        for a in (nested, symmetric.convert("sbaij"), matrix(k, 2).convert("baij"), matrix(k).convert("dense"),
                  matrix(k, column_power=1), matrix(c, column_power=3)):
            kind, (x, b) = a.getType(), a.createVecs()
            ksp = configured(a, SOLVER | {"ksp_rtol": 1e-10})
            ksp.solve(filled(b, self.b), x)
            self.assertLess((a * x - b).norm(), 1e-9, kind)
            self.assertEqual((a.getType(), ksp.getConvergedReason() > 0), (kind, True))

    def test_a_null_space_is_passed_on(self):
        a, b = matrix(NEUMANN), NEUMANN @ self.b[:400]
        ksp = configured(a, SOLVER)
        solved(ksp, b)
        self.assertIn("singular", " ".join(result(ksp).notes))
        spent = []
        for _ in range(2):
            a.setNullSpace(PETSc.NullSpace().create(constant=True, comm=WORLD))
            x = solved(ksp, b)
            self.assertLess(abs(x.mean()) + self.relative(x, NEUMANN, b), 1e-5)
            self.assertEqual(result(ksp).notes, [])
            spent.append(result(ksp).seconds["factor"])
        self.assertEqual(*spent)

    def test_the_block_size_and_a_near_null_space_are_passed_on(self):
        body = elements.solid(30, 3, 3).interleaved()
        a, b, counts = matrix(body.a, 3), np.sin(np.arange(body.a.shape[0])), []
        modes = [filled(a.createVecRight(), mode) for mode in np.linalg.qr(body.rigid_modes())[0].T]
        free = body.a + sp.diags(1.0 * (body.xyz[:, 0] == 0))
        for told in (False, True):
            a = matrix(free, 3)
            if told:
                a.setNearNullSpace(PETSc.NullSpace().create(vectors=modes, comm=WORLD))
            ksp = configured(a, SOLVER | {"cimmino_strategy": "multigrid"})
            self.assertLess(self.relative(solved(ksp, b), free, b), 1e-5)
            self.assertEqual(ksp.getPythonContext()._mirror._solver._kind[2], 3)
            counts.append(ksp.getIterationNumber())
        self.assertLess(counts[1], 0.8 * counts[0])

    def test_failures_are_reasons_on_every_rank(self):
        spoilt, empty = self.a.copy(), sp.diags(1.0 * (np.arange(512) != 500)) @ self.a
        spoilt.data[-1] = np.nan
        ksp = configured(matrix(self.a), SOLVER)
        for a, b in ((spoilt, self.b), (self.a, np.r_[self.b[1:], np.inf]), (self.a, np.r_[np.nan, self.b[1:]])):
            ksp.setOperators(matrix(a))
            solved(ksp, b)
            self.assertEqual(ksp.getConvergedReason(), REASON.DIVERGED_NANORINF)
        for a, reason in ((empty, REASON.DIVERGED_PCSETUP_FAILED), (NEUMANN, REASON.DIVERGED_BREAKDOWN)):
            ksp = configured(matrix(a), SOLVER)
            with self.assertWarnsRegex(cimmino.ConvergenceWarning, "singular"):
                solved(ksp, np.ones(a.shape[0]))
            self.assertEqual(ksp.getConvergedReason(), reason)

    def test_options_follow_the_prefix_and_are_checked(self):
        options = {"cimmino_strategy": "One_Block", "cimmino_memory_budget": 500, "cimmino_heap_reserve": None,
                   "cimmino_iteration_convergence_tolerance": 1e-9, "cimmino_workers": 1}
        ksp = configured(matrix(self.a), SOLVER | options, "flow_")
        solved(ksp, self.b)
        used = result(ksp).parameters
        self.assertEqual((used["Strategy"], used["Memory Budget"], used["Heap Reserve"],
                          used["Iteration"]["Convergence Tolerance"]), ("One Block", 500, True, 1e-9))
        for wrong, words in (({"cimmino_stratgy": "sweeps"}, "no option"), ({"cimmino_strategy": "luck"}, "luck")):
            with self.assertRaises((ValueError, PETSc.Error)) as caught:
                solved(configured(matrix(self.a), SOLVER | wrong), self.b)
            self.assertIn(words, messages(caught.exception))

    def test_newtons_method(self):
        a, snes = matrix(self.a), PETSc.SNES().create(WORLD)
        (x, f), b, jacobian = a.createVecs(), filled(a.createVecLeft(), self.b), a.copy()

        def residual(_, u, f):
            (a * u + u * u * u - b).copy(f)

        def derivative(_, u, j, p):
            a.copy(j)
            j.setDiagonal(3 * u * u, PETSc.InsertMode.ADD)

        snes.setFunction(residual, f)
        snes.setJacobian(derivative, jacobian)
        snes.getKSP().setType("python")
        snes.getKSP().setPythonContext(cimmino.petsc.KSP({"Strategy": "Sweeps"}))
        snes.solve(None, x)
        self.assertLess(np.linalg.norm(self.a @ whole(x) + whole(x) ** 3 - self.b), 1e-6)
        self.assertLessEqual(snes.getIterationNumber(), 5)


class Pc(unittest.TestCase):
    OPTIONS = {"pc_type": "python", "pc_python_type": "cimmino.petsc.PC", "ksp_rtol": 1e-10}

    def test_multigrid_under_cg_and_factors_under_gmres_follow_new_values(self):
        for a, method, strategy, most in ((NEUMANN + 1e-3 * sp.eye(400), "cg", "multigrid", 20),
                                          (cube(7), "gmres", "one_block", 3)):
            given, b = matrix(a), np.sin(np.arange(a.shape[0]))
            ksp = configured(given, self.OPTIONS | {"ksp_type": method, "cimmino_strategy": strategy})
            for shift in (0, 3):
                given.shift(shift)
                x = solved(ksp, b)
                self.assertLess(np.linalg.norm(a @ x + shift * x - b), 1e-6)
                self.assertLessEqual(ksp.getIterationNumber(), most)

    def test_options_may_be_read_again(self):
        ksp = configured(matrix(cube(7)), self.OPTIONS | {"cimmino_strategy": "sweeps"})
        solved(ksp, np.ones(343))
        self.assertGreater(ksp.getIterationNumber(), 3)
        configure(ksp, self.OPTIONS | {"cimmino_strategy": "one_block"})
        solved(ksp, np.ones(343))
        self.assertLessEqual(ksp.getIterationNumber(), 3)

    def test_under_block_jacobi_a_rank_may_have_no_rows_or_a_bad_one(self):
        spoilt = line(3)
        spoilt.data[-1] = np.nan
        given = PETSc.Options()
        for name in ("pc_type", "pc_python_type"):
            given[f"sub_{name}"] = self.OPTIONS[name]
            self.addCleanup(given.delValue, f"sub_{name}")
        for a, converges in ((line(3), True), (spoilt, False), (sp.diags([1, 1, 0.0]), False)):
            ksp = configured(matrix(a), {"pc_type": "bjacobi"})
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", cimmino.ConvergenceWarning)
                solved(ksp, np.ones(3))
            self.assertEqual(ksp.getConvergedReason() > 0, converges)

    def test_it_uses_the_preconditioning_matrix_and_has_a_transpose(self):
        pc = configured(matrix(cube(3)), self.OPTIONS | {"cimmino_projection_precision": "double"},
                        preconditioning=matrix(line(27))).getPC()
        x, b = pc.getOperators()[1].createVecs()
        for apply, a in ((pc.apply, line(27)), (pc.applyTranspose, line(27).T)):
            apply(filled(b, a @ np.arange(27)), x)
            np.testing.assert_allclose(whole(x), np.arange(27), atol=1e-8)


# These two are still alive when Python ends, and that must not spoil its exit.
LEFT = PETSc.SNES().create(WORLD), configured(matrix(line(9)), Pc.OPTIONS)
LEFT[0].setKSP(configured(matrix(line(9)), SOLVER))
solved(LEFT[0].getKSP(), np.ones(9)), solved(LEFT[1], np.ones(9))
configured(matrix(line(9)), SOLVER)  # On several ranks, PETSc destroys this one only as it ends.

unittest.main(warnings="error")
