"""The module in a plain interpreter."""

import os
import pickle
import signal
import threading
import time
import unittest
import warnings

import cimmino
import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg


def line(n):
    return sp.diags([-3.0, 5.0, -1.0], [-1, 0, 1], shape=(n, n), format="csr")


def endless():
    """A solver that would take a long time, and its right-hand side."""
    a = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(30000, 30000))
    parameters = {"Partition": {"Number of Blocks": 300}, "Iteration/Block Size": 1, "Projection/Form": "Gram"}
    return cimmino.Solver(a, parameters), np.ones(30000)


class Module(unittest.TestCase):
    def test_every_format_and_type_gives_one_answer_and_is_left_alone(self):
        a, b = line(30), np.arange(60.0)[::-2]
        expected = np.linalg.solve(a.toarray(), b)
        wide = a.copy()
        wide.indices, wide.indptr = wide.indices.astype(np.int64), wide.indptr.astype(np.int64)
        untidy = sp.csr_matrix((np.repeat(a.data / 2, 4)[::2], np.repeat(a.indices, 2), 2 * a.indptr))
        untidy.indices[:4], untidy.data[:4] = [1, 0, 1, 0], [-0.5, 2.5, -0.5, 2.5]
        forms = [a.asformat(form) for form in ("csc", "coo", "bsr", "dia", "lil", "dok")]
        types = [a.astype(dtype) for dtype in (np.int8, np.float32, np.complex64, np.longdouble)]
        for given in (*forms, *types, wide, untidy, untidy.tocoo(), sp.csr_array(a), a.toarray(), a.toarray().tolist()):
            before = pickle.dumps((given, b))
            np.testing.assert_allclose(cimmino.solve(given, b)[0], expected)
            self.assertEqual(pickle.dumps((given, b)), before)

    def test_duplicates_are_summed_in_double_precision(self):
        a = sp.coo_matrix((np.array([100, 100], np.int8), ([0, 0], [0, 0])))
        self.assertAlmostEqual(cimmino.solve(a, [200])[0][0], 1)

    def test_x_has_the_dimensions_and_the_field_of_b(self):
        solver = cimmino.Solver(line(8))
        for b in (np.ones(8, int), np.ones((8, 1)), np.arange(24).reshape(8, 3) * (1 + 2j)):
            x, result = solver.solve(b)
            self.assertEqual(x.shape, b.shape)
            np.testing.assert_allclose(line(8) @ x, b, atol=1e-12)
        self.assertEqual((result.converged, result.status, result["n"]), (True, "converged", 8))

    def test_update_and_a_tolerance_for_one_solve(self):
        solver = cimmino.Solver(line(200), {"Projection/Form": "Sweep"})
        self.assertGreater(solver.solve(np.ones(200), tol=1e-2)[1].relative_residual, 1e-6)
        for a in (2 * line(200), 1j * line(200)):
            solver.update(a)
            x, result = solver.solve(np.ones(200))
            self.assertLess(np.linalg.norm(a @ x - 1), 1.5e-7)
        self.assertEqual(cimmino.solve(a, np.ones(200), parameters=result.parameters)[1].history, result.history)

    def test_update_with_as_many_entries_in_other_places(self):
        start, b = [0, 2, 4, 6], np.array([1.0, 2, 3])
        solver = None
        for first_row in ([0, 1], [0, 2], [2, 0], [0, 0], [0, 2]):
            for values in ([4.0, 1, 5, 2, 3, 7], [2.0, 9, 1, 3, 1, 8]):
                a = sp.csr_matrix((values, first_row + [1, 2, 0, 2], start))
                solver = solver or cimmino.Solver(a)
                solver.update(a)
                np.testing.assert_allclose(a @ solver.solve(b)[0], b)

    def test_preconditioner_is_near_the_inverse(self):
        for a in (line(50), line(50) + 1j * sp.eye(50, k=2)):
            m = cimmino.Solver(a).aslinearoperator()
            np.testing.assert_allclose(m @ a.toarray(), np.eye(50), atol=1e-12)
            np.testing.assert_allclose(m.H @ a.toarray().conj().T, np.eye(50), atol=1e-12)
            self.assertEqual(scipy.sparse.linalg.gmres(a, np.ones(50), M=m, atol=0, maxiter=2)[1], 0)

    def test_multigrid_preconditioner_is_linear_over_the_complex_numbers(self):
        a = sp.kronsum(line(30), line(30)) + 0.05j * sp.eye(900)
        m = cimmino.Solver(a, {"Strategy": "Multigrid"}).aslinearoperator()
        u, v = np.random.default_rng(0).standard_normal((2, 900, 2)) @ [1, 1j]
        np.testing.assert_allclose(m @ (1j * u), 1j * (m @ u), atol=1e-10)
        self.assertAlmostEqual(np.vdot(v, m @ u), np.vdot(m.H @ v, u))
        self.assertLess(np.linalg.norm(m @ (a @ u) - u), 0.5 * np.linalg.norm(u))

    def test_poor_answer_is_noted_when_other_factors_could_not_mend_it(self):
        second = sp.diags([-1, 2, -1.0], [-1, 0, 1], (60, 60))
        solver = None
        for share in (1, 0.97, 0.9):
            d = 10 ** (30 * np.linspace(-1, 1, 3600) * share)
            a = (sp.diags(1 / d) @ sp.kronsum(second, second) @ sp.diags(d)).tocsr()
            solver = solver or cimmino.Solver(a, workers=1)
            solver.update(a)
            exact = np.random.default_rng(0).standard_normal(3600) / d
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                x, result = solver.solve(a @ exact)
            self.assertTrue(result.notes or abs(x - exact).max() < 1e-2 * abs(exact).max(), share)

    def test_bad_input(self):
        a, b = line(4), np.ones(4)
        outside = a.copy()
        outside.indices[0] = 9
        for error, arguments, options in [
                (TypeError, ("a", b), {}), (TypeError, (a, ["x"] * 4), {}), (TypeError, (None, b), {}),
                (TypeError, (scipy.sparse.linalg.aslinearoperator(a), b), {}), (TypeError, (a, b), {"parameters": 3}),
                (TypeError, (a, b), {"callback": 3}), (TypeError, (a, b), {"comm": 3}), (ValueError, (b, b), {}),
                (ValueError, (a, b[1:]), {}), (ValueError, (a, b * np.nan), {}), (ValueError, (a * np.inf, b), {}),
                (ValueError, (outside, b), {}), (ValueError, (a, b), {"tol": -1}), (ValueError, (a, b), {"tol": 1e8}),
                (ValueError, (a, b), {"x0": np.ones((4, 2))}), (ValueError, (a, b), {"parameters": {"Form": 1}}),
                (ValueError, (sp.csr_matrix((0, 3)), []), {})]:
            self.assertRaises(error, cimmino.solve, *arguments, **options)

    def test_factors_of_shuffled_columns_serve_the_transpose(self):
        a = sp.kronsum(sp.kronsum(line(22), line(22)), line(22)).tocsc()
        a = a[:, np.random.default_rng(1).permutation(22 ** 3)]
        solver = cimmino.Solver(a, {"Partition/Number of Blocks": 1, "Projection/Precision": "Double"})
        b = np.arange(22.0 ** 3)
        solver.solve(b)
        x, result = solver.solve(b, trans="T")
        self.assertEqual((result.plan[-1]["method"], result.iterations), ("transposed factors", 1))
        self.assertLess(np.linalg.norm(a.T @ x - b), 1e-8 * np.linalg.norm(b))

    def test_callback_follows_and_stops(self):
        solver, b = endless()
        seen = []
        with self.assertWarnsRegex(cimmino.ConvergenceWarning, "interrupted"):
            result = solver.solve(b, callback=lambda k, value: seen.append(k) or np.less(k, 3))[1]
        self.assertEqual(seen, list(range(1, result.iterations + 1)))
        self.assertRaises(ZeroDivisionError, solver.solve, b, callback=lambda k, value: 1 / 0)

    def test_another_thread_runs_and_its_ctrl_c_stops_the_solve(self):
        solver, b = endless()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        thread = threading.Thread(target=lambda: time.sleep(0.3) or os.kill(os.getpid(), signal.SIGINT))
        thread.start()
        self.assertRaises(KeyboardInterrupt, solver.solve, b)
        thread.join()


unittest.main(warnings="error")
