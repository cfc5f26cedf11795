"""Wide, tall, rank-deficient, transposed and complex systems against LAPACK, with the rows spread over the ranks."""

import gc
import itertools
import unittest
import weakref

import numpy as np
import scipy.sparse

from distributed import WORLD, cimmino, mine, solve

PLANS = [{}, {"Projection/Form": "Sweep"}, {"Partition/Number of Blocks": 3},
         {"Partition/Number of Blocks": 4, "Projection/Form": "Augmented"},
         {"Partition/Number of Blocks": 4, "Projection/Form": "Sweep"}]


def noise(seed, shape, dtype=float):
    parts = np.random.default_rng(seed).standard_normal((2, *shape))
    return parts[0] + 1j * parts[1] if dtype is complex else parts[0]


def matrix(m, n, dtype=float):
    return noise(1, (m, n), dtype) * (noise(2, (m, n)) > 1.2) + 4 * np.eye(m, n) + 2 * np.eye(m, n, n - m)


class Shapes(unittest.TestCase):
    def agree(self, x, expected, result, plan):
        self.assertTrue(result.converged, (plan, result))
        self.assertLess(np.linalg.norm(x - expected), 1e-6 * np.linalg.norm(expected), plan)

    def test_every_shape_field_and_mode(self):
        for (m, n), dtype, plan in itertools.product([(40, 40), (25, 47), (47, 25)], (float, complex), PLANS):
            a = matrix(m, n, dtype) * 10 ** (0.3 * noise(3, (m, 1))) * 10 ** (0.3 * noise(4, (n,)))
            for trans, used in (("N", a), ("T", a.T), ("H", a.conj().T)):
                b = noise(5, (len(used), 2), dtype)
                x, result = solve(a, b, plan, trans=trans)
                self.agree(x, np.linalg.pinv(used) @ b, result, (m, n, dtype, trans, plan))

    def test_wide_solution_is_the_nearest_to_the_guess(self):
        a, b, x0 = matrix(25, 47) * 10 ** noise(3, (47,)), noise(4, (25,)), noise(5, (47,))
        for plan in PLANS:
            x, result = solve(a, b, plan, x0)
            self.agree(x, x0 + np.linalg.pinv(a) @ (b - a @ x0), result, plan)

    def test_normal_residual_is_the_true_one(self):
        a, b = matrix(47, 25), noise(4, (47,))
        with self.assertWarns(cimmino.ConvergenceWarning):
            x, result = solve(a, b, {"Projection/Form": "Sweep", "Iteration/Maximum Iterations": 3})
        r = b - a @ x
        self.assertAlmostEqual(result.normal_residual, np.linalg.norm(a.T @ r) / np.linalg.norm(a) / np.linalg.norm(r))

    def test_huge_columns_do_not_hide_the_others(self):
        a, b, sizes = matrix(47, 25), noise(4, (47,)), np.where(np.arange(25) < 3, 1e15, 1)
        fit_of_the_huge = np.append(np.linalg.pinv(a[:, :3]) @ b, np.zeros(22)) / sizes
        for plan in PLANS:
            x, result = solve(a * sizes, b, plan, fit_of_the_huge)
            self.agree(x * sizes, np.linalg.pinv(a) @ b, result, plan)

    def test_huge_rows_do_not_hide_the_others(self):
        a, exact = np.vstack([matrix(47, 25), 1e10 * np.eye(4, 25)]), noise(4, (25,))
        for plan in PLANS:
            x, result = solve(a, a @ exact, plan)
            self.agree(x, exact, result, plan)

    def test_products_that_underflow_are_refused(self):
        with self.assertRaisesRegex(ValueError, "rescale"):
            solve(1e-170 * matrix(47, 25), 1e-170 * noise(4, (47,)), {})

    def test_complex_neumann_problem_is_solved(self):
        line = scipy.sparse.diags([-1, -1], [-1, 1], shape=(14, 14))
        a = (1 + 1j) * scipy.sparse.kronsum(line, line).toarray()
        a -= np.diag(a.sum(axis=1))
        b = a @ noise(4, (196,))
        for plan in PLANS:
            x, result = solve(a, b, plan)
            self.agree(a @ x, b, result, plan)

    def test_rank_deficient_systems_get_a_fit_and_a_note(self):
        for (m, n), plan in itertools.product([(40, 40), (25, 47), (47, 25)], PLANS):
            a, b = matrix(m, n), noise(4, (m,))
            a[7] = 2 * a[3]
            a[:, 9] = -a[:, 2]
            x, result = solve(a, b, plan | {"Least Squares": True})
            self.agree(a @ x, a @ np.linalg.pinv(a) @ b, result, (m, n, plan))
            self.assertIn("singular", str(result.notes), (m, n, plan))

    def test_wide_system_without_a_solution_does_not_converge(self):
        a = matrix(25, 47)
        a[7] = a[3]
        for plan in PLANS:
            with self.assertWarnsRegex(cimmino.ConvergenceWarning, "no solution"):
                solve(a, noise(4, (25,)), plan)

    def test_complex_symmetry_is_kept(self):
        a = matrix(40, 40, complex)
        self.assertEqual(solve(a + a.T, noise(4, (40,)), {})[1].plan[-1]["form"], "LDL^T")

    def test_solver_is_freed_at_once_after_a_mistake(self):
        """Freeing it is collective, so it must not wait for each rank's garbage collector."""
        gc.disable()
        self.addCleanup(gc.enable)
        b = mine(np.ones(30))
        solver = cimmino.Solver(mine(scipy.sparse.identity(30, format="csr")), comm=WORLD)
        self.assertRaises(ValueError, solver.solve, b[:len(b) - (WORLD.rank == 0)])
        try:
            solver.solve(b[:len(b) - (WORLD.rank == 0)])
        except ValueError:
            alive = weakref.ref(solver)
        del solver
        self.assertIsNone(alive())

    def test_mistake_on_one_rank_raises_on_all(self):
        a = mine(matrix(12, 12))
        with self.assertRaisesRegex(ValueError, "b has shape"):
            cimmino.solve(a, np.ones(len(a) + (WORLD.rank == 0)), comm=WORLD)


unittest.main()
