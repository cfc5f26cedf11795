"""The stand-ins for SciPy's functions, beside SciPy's own."""

import subprocess
import sys
import unittest
import warnings
from importlib.util import find_spec

import cimmino
import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as sla
from processes import SWEEPS, line

NO_SOLUTION = sp.csc_matrix([[1.0, 1, 0], [1, 1, 0], [0, 0, 1]]), np.array([1.0, 2, 3])
EMPTY_ROW = sp.csc_matrix([[1.0, 1], [0, 0]]), np.ones(2)


def dense(x):
    return x.toarray() if sp.issparse(x) else x


class Spsolve(unittest.TestCase):
    def setUp(self):
        warnings.simplefilter("ignore", sp.SparseEfficiencyWarning)

    def same(self, ours, theirs):
        self.assertEqual((type(ours), ours.shape, ours.dtype), (type(theirs), theirs.shape, theirs.dtype))
        np.testing.assert_allclose(dense(ours), dense(theirs), atol=1e-5 if theirs.dtype.char in "fF" else 1e-12)

    def test_shapes_and_types_are_scipys(self):
        a, b = line(70), np.arange(210.0).reshape(70, 3) / 210
        for matrix in (a, a.tocsc(), sp.csc_array(a), a.tocoo(), a.astype(int), a.astype(np.float32), a * (1 + 2j)):
            for rhs in (b[:, 0], b[:, :1], b, b * 1j, b.astype(np.float32), sp.csc_matrix(b), sp.csr_matrix(b[:, :1]),
                        sp.identity(70, format="csc")):
                with self.subTest(matrix=repr(matrix), rhs=repr(rhs)[:80]):
                    self.same(cimmino.spsolve(matrix, rhs, "NATURAL", use_umfpack=False), sla.spsolve(matrix, rhs))

    def test_factorized_is_scipys(self):
        a, b = line(30).tocsc(), np.arange(90.0).reshape(30, 3) / 90
        for matrix in (a, a + 1j * sp.eye(30, k=2, format="csc")):
            ours, theirs = cimmino.factorized(matrix), sla.splu(matrix).solve
            for rhs in (b[:, 0], b[:, :1], b, np.arange(30), b[:, :0]):
                for trans in "NTH":
                    self.same(ours(rhs, trans), theirs(rhs, trans))

    def test_bad_shapes(self):
        for a, b in ((line(4)[:3], np.ones(3)), (line(4), np.ones(3)), (line(4), np.ones((4, 1, 1)))):
            self.assertRaises(ValueError, cimmino.spsolve, a, b)
            self.assertRaises(ValueError, lambda: cimmino.factorized(a)(b))

    def test_no_solution_is_nan_with_scipys_warning(self):
        for a, b in (NO_SOLUTION, EMPTY_ROW):
            with self.assertWarns(sla.MatrixRankWarning) as caught:
                self.assertTrue(np.isnan(cimmino.spsolve(a, b)).all())
            self.assertEqual(caught.filename, __file__)

    def test_factorized_refuses_the_singular_matrices_that_scipy_does(self):
        for a, _ in (NO_SOLUTION, EMPTY_ROW):
            for factorized in (sla.splu, cimmino.factorized):
                self.assertRaisesRegex(RuntimeError, "exactly singular", factorized, a)
        gradient = sp.diags([1.0, -1.0], [0, 1], (29, 30))
        floating = sp.csc_matrix(gradient.T @ sp.diags(2 + np.sin(np.arange(29))) @ gradient)
        b = floating @ np.cos(np.arange(30))
        for solve in (sla.splu(floating).solve, cimmino.factorized(floating)):
            np.testing.assert_allclose(floating @ solve(b), b, atol=1e-12)
        self.assertRaises(cimmino.ConvergenceWarning, solve, np.ones(30))

    @unittest.skipUnless(find_spec("pytest") and find_spec("scipy.sparse.linalg._dsolve.tests"), "they are missing")
    def test_scipys_own_tests_pass(self):
        script = """if True:
            import cimmino, pytest, sys
            from scipy.sparse.linalg._dsolve.tests import test_linsolve as tests
            tests.spsolve, tests.factorized = cimmino.spsolve, cimmino.factorized
            sys.exit(pytest.main(["-pno:cacheprovider", "--pyargs", tests.__name__, "-k",
                                  "TestFactorized or TestLinsolve"]))"""
        done = subprocess.run([sys.executable, "-B", "-c", script], capture_output=True, text=True)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)

    def test_an_unconverged_answer_is_never_silent(self):
        a, b = line(50), np.sin(np.arange(50))
        for solve in (lambda b: cimmino.spsolve(a, b, tol=1e-30), cimmino.factorized(a, tol=1e-30),
                      cimmino.Solver(a).inverse(1e-30).matvec):
            with self.assertWarns(cimmino.ConvergenceWarning):
                np.testing.assert_allclose(a @ solve(b), b, atol=1e-12)


class Inverse(unittest.TestCase):
    def test_shift_and_invert_finds_the_dense_eigenvalues(self):
        t = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(12, 12))
        a = sp.kronsum(t, 1.3 * t, format="csr")
        for parameters in ({}, SWEEPS, {"Partition/Number of Blocks": 4}):
            found = sla.eigsh(a, 4, sigma=0, OPinv=cimmino.Solver(a, parameters).inverse())[0]
            np.testing.assert_allclose(np.sort(found), np.linalg.eigvalsh(a.toarray())[:4], rtol=1e-6)

    def test_it_has_its_adjoint_in_any_shape(self):
        tall = sp.vstack([line(15), sp.eye(5, 15, k=4)])
        for a in (line(20), line(20) + 1j * sp.eye(20, k=2), tall, tall.T):
            inverse, expected = cimmino.Solver(a, SWEEPS if a.shape == (20, 20) else {}).inverse(1e-12), \
                np.linalg.pinv(a.toarray())
            np.testing.assert_allclose(inverse @ np.eye(a.shape[0]), expected, atol=1e-10)
            np.testing.assert_allclose(inverse.H @ np.eye(a.shape[1]), expected.conj().T, atol=1e-10)
            np.testing.assert_allclose(inverse.T @ np.ones(a.shape[1]), expected.sum(0), atol=1e-10)

    def test_a_stack_of_vectors_lies_in_rows_and_a_stack_of_matrices_in_columns(self):
        a, x = line(4), np.sin(np.arange(32)).reshape(2, 4, 4)
        inverse, expected = cimmino.Solver(a).inverse(), np.linalg.inv(a.toarray())
        # Before 1.18, SciPy's public methods refuse stacks.
        for stack in (x, x[0], x[0, :3], x[0, :1]):
            np.testing.assert_allclose(inverse._matvec(stack), stack @ expected.T, atol=1e-12)
            np.testing.assert_allclose(inverse._rmatvec(stack), stack @ expected, atol=1e-12)
        np.testing.assert_allclose(inverse._matmat(x[..., :3]), expected @ x[..., :3], atol=1e-12)


class Damping(unittest.TestCase):
    def test_it_is_lsqrs(self):
        for a in (line(30)[:, :20], line(30), line(30)[:20]):
            b = np.cos(np.arange(a.shape[0]))
            x, result = cimmino.solve(a, b, damp=0.7)
            np.testing.assert_allclose(x, sla.lsqr(a, b, damp=0.7, atol=1e-14, btol=1e-14)[0], atol=1e-7)
            self.assertEqual(result.parameters["Damping"], 0.7)
        self.assertRaises(ValueError, cimmino.solve, a, b, damp=-1)


unittest.main(warnings="error")
