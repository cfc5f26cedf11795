"""What the solver says of a system must be true: that it is singular, has no solution, or is at rounding."""

import itertools
import unittest
import warnings

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as sla

from distributed import solve as solve_spread
from meshes import Grid, circulant, error

WHOLE = [{}, {"Strategy": "One Block"}]
PLANS = WHOLE + [{"Strategy": "Sweeps"}, {"Partition/Number of Blocks": 3}]


def solve(a, b, plan=None, tol=1e-8, **options):
    """x, the result, and its notes as one text."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        x, result = solve_spread(sp.csr_matrix(a), b, plan, tol=tol, **options)
    return x, result, " ".join(result.notes)


class RegularMatrices(unittest.TestCase):
    def test_periodic_stencils(self):
        rng = np.random.default_rng(0)
        for case in range(60):
            a = circulant(rng.integers(50, 400), rng.uniform(-2, 2, rng.choice([3, 5])))
            sizes = np.abs(np.fft.fft(a[0].toarray()))
            exact = rng.standard_normal(a.shape[0])
            x, result, notes = solve(a, a @ exact, WHOLE[case % 2])
            self.assertTrue(result.converged and "singular" not in notes and "poor" not in notes, (case, notes))
            self.assertLess(error(x, exact), 1e-7 * sizes.max() / sizes.min(), case)

    def test_growing_recurrences(self):
        for (rate, rows), plan in itertools.product(((1.05, 1000), (2, 200), (-1.5, 300)), WHOLE):
            x, _, notes = solve(sp.diags([1, -rate], [0, -1], (rows, rows)), np.eye(1, rows)[0], plan)
            np.testing.assert_allclose(x, float(rate) ** np.arange(rows), 1e-6)
            self.assertNotIn("singular", notes)

    def test_growing_recurrence_in_three_dimensions(self):
        grid = Grid(22, 22, 22)
        a = sp.eye(grid.size) - sp.csr_matrix((np.full(grid.edges, 1.1), (grid.head, grid.tail)), (grid.size,) * 2)
        b = np.eye(1, grid.size)[0]
        x, _, notes = solve(a, b)
        np.testing.assert_allclose(x, sla.spsolve_triangular(a.tocsr(), b), 1e-10)
        self.assertNotIn("singular", notes)


class MeasuredErrors(unittest.TestCase):
    def test_rounding_does_not_hide_the_error_by_chance(self):
        # The stationary distribution of two rings that are barely joined. It is uniform.
        n, rng = 120, np.random.default_rng(0)
        i = np.tile(np.arange(n), 2)
        j = (i + np.repeat([1, 7], n)) % n
        rates = sp.csr_matrix((rng.uniform(0.5, 1.5, 2 * n) * np.where((i < n // 2) == (j < n // 2), 1, 1e-9), (i, j)))
        rates = (rates + rates.T).toarray()
        a = rates - np.diag(rates.sum(1))
        a[-1] = 1
        understated = []
        for order in (rng.permutation(n) for _ in range(100)):
            x, result, _ = solve(a[order][:, order], np.eye(n)[-1][order], {"Iteration/Error Estimate": "Probe"})
            understated.append(abs(n * x - 1).max() / result.error_estimate)
        self.assertLess(max(understated), 50)


class SingularSystems(unittest.TestCase):
    def assert_solved(self, a, b, plan=None):
        x, result, notes = solve(a, b, plan)
        self.assertTrue(result.converged and "singular" in notes, (plan, result))
        self.assertLess(error(a @ x, b), 1e-8)
        return result

    def test_small_floating_piece_is_found_wherever_it_lies(self):
        # At some places the noise of the trial solve all but cancels on the piece.
        piece = [[1.0, -1], [-1, 1]]
        projected = {"Projection/Form": "Augmented", "Partition/Number of Blocks": 1}
        for n, plan in itertools.product(range(3, 110), ({}, projected)):
            a = sp.block_diag([sp.diags([-1, 2.5, -1], [-1, 0, 1], (n, n)), piece]).tocsr()
            self.assert_solved(a, a @ np.arange(n + 2.0), plan)
            _, result, notes = solve(a, np.ones(n + 2), plan)
            self.assertTrue("singular" in notes and not result.at_rounding, (n, plan, notes))

    def test_small_floating_piece_is_found_beside_an_ill_conditioned_part(self):
        for n in range(3030, 3060):
            a = sp.block_diag([sp.diags([-1, 2, -1], [-1, 0, 1], (n, n)), [[1.0, -1], [-1, 1]]]).tocsr()
            self.assertIn("singular", solve(a, np.ones(n + 2))[2], n)

    def test_empty_rows_where_b_is_zero(self):
        rng = np.random.default_rng(1)
        full = (Grid(9, 8).laplacian() + sp.eye(72)).toarray()
        for (rows, columns), plan in itertools.product((([5], [5]), ([0, 71], [3, 40]), ([7], []), ([], [9])), PLANS):
            a = full.copy()
            a[rows], a[:, columns] = 0, 0
            self.assert_solved(a, a @ rng.standard_normal(72), plan)

    def test_empty_row_where_b_is_not_zero_is_named(self):
        with self.assertRaisesRegex(ValueError, "row 2 is empty.*b is not zero"):
            solve(np.diag([1.0, 1, 0, 1]), np.ones(4))

    def test_many_pieces_need_as_few_iterations_as_one(self):
        for seed, grid in enumerate((Grid(24, 24, 24), Grid(110, 110))):
            rng = np.random.default_rng(seed)
            a = grid.laplacian(rng.uniform(0.5, 2, grid.edges) * (rng.random(grid.edges) < 0.55))
            result = self.assert_solved(a, a @ rng.standard_normal(grid.size), {"Strategy": "Multigrid"})
            self.assertLess(result.iterations, 40, seed)

    def test_null_vector_that_no_sum_shows_needs_no_factors(self):
        plain = Grid(30, 30, 30).laplacian()
        units = sp.diags(plain.diagonal() ** -0.5)
        a = units @ plain @ units
        result = self.assert_solved(a, a @ np.random.default_rng(1).standard_normal(27000))
        self.assertEqual(result.factor_entries, 0)

    def test_shuffled_equations_fill_in_no_more(self):
        rng = np.random.default_rng(2)
        a = Grid(50, 50).laplacian()
        b, order = a @ rng.standard_normal(2500), rng.permutation(2500)
        plain, shuffled = (self.assert_solved(a[rows], b[rows], WHOLE[1]) for rows in (np.arange(2500), order))
        self.assertLess(shuffled.factor_entries, 4 * plain.factor_entries)

    def test_no_solution_ends_with_the_first_exact_factors(self):
        rng, grid = np.random.default_rng(3), Grid(40, 40)
        chain = grid.laplacian(*rng.uniform(0.2, 1.2, (2, grid.edges)))
        for a in (chain, chain.T, chain[rng.permutation(grid.size)]):
            x, result, notes = solve(a, np.ones(grid.size))
            self.assertEqual((result.status, result.at_rounding, len(result.plan)), ("stagnated", False, 1))
            self.assertIn("no solution", notes)
            self.assertLessEqual(error(a @ x, np.ones(grid.size)), 1)


class Rounding(unittest.TestCase):
    def test_exact_factors_end_the_solve(self):
        grid = Grid(60, 60)
        systems = [sp.diags([1, -4, 6, -4, 1], range(-2, 3), (2000, 2000))]
        for seed in range(4):
            rng = np.random.default_rng(seed)
            resistance = np.where(rng.random(grid.size) < 0.6, 1, 1e10)
            systems.append(grid.laplacian(1 / (resistance[grid.tail] + resistance[grid.head]))
                           + sp.diags(1.0 * (np.arange(grid.size) % 1000 == seed)))
        for case, a in enumerate(systems):
            b = np.ones(a.shape[0])
            x, result, notes = solve(a, b)
            self.assertEqual((result.status, result.at_rounding, len(result.plan)), ("stagnated", True, 1), case)
            self.assertLess(result.iterations, 10)
            self.assertIn("double precision allows no better", notes)
            self.assertLess(error(a @ x, b), 10 * error(a @ sla.spsolve(a.tocsc(), b), b), case)

    def test_converged_and_cut_short_are_not_at_rounding(self):
        a = Grid(20, 20).laplacian() + sp.eye(400)
        for plan in ({}, {"Strategy": "Sweeps", "Iteration/Maximum Iterations": 2}):
            self.assertFalse(solve(a, np.arange(400.0), plan)[1].at_rounding)


class AbsoluteTolerance(unittest.TestCase):
    A, B = Grid(20, 20).laplacian() + sp.eye(400), np.cos(np.arange(400.0))

    def test_residual_within_it_passes(self):
        sweeps = {"Strategy": "Sweeps"}
        usual = solve(self.A, self.B, sweeps)[1]
        for plan, options in ((sweeps, {"atol": 1e-3}), (sweeps | {"Iteration/Absolute Tolerance": 1e-3}, {})):
            x, result, notes = solve(self.A, self.B, plan, **options)
            self.assertEqual((result.converged, notes), (True, ""))
            self.assertLessEqual(np.linalg.norm(self.A @ x - self.B), 1e-3)
            self.assertLess(result.iterations, usual.iterations)

    def test_negligible_right_hand_side_needs_no_iteration(self):
        for plan in PLANS:
            x, result, notes = solve(self.A, 1e-14 * self.B, plan, atol=1e-12)
            self.assertEqual((result.converged, result.iterations, notes, np.abs(x).max()), (True, 0, "", 0))

    def test_bad_values_are_refused(self):
        for bad in (-1, np.nan, np.inf):
            with self.assertRaisesRegex(ValueError, "atol"):
                solve(self.A, self.B, atol=bad)


unittest.main()
