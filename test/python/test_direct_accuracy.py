"""spsolve and factorized are as accurate as a direct solver, whichever plan runs."""

import unittest
import warnings

import cimmino
import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as sla

from meshes import Grid, error

FULL = {"Iteration/Refinement": "Full"}


def worst_equation(a, x, b):
    """The componentwise backward error."""
    return np.max(np.abs(a @ x - b) / (abs(a) @ np.abs(x) + np.abs(b) + 1e-280))


class DirectAccuracy(unittest.TestCase):
    def setUp(self):
        warnings.simplefilter("error")

    def test_small_unknowns_beside_large_ones(self):
        """A source on one face, and absorption that takes 20 decades or more on the way to the other."""
        for grid, absorption in ((Grid(150, 150), 0.3), (Grid(40, 16, 16), 2), (Grid(30, 30), 4)):
            a = (grid.laplacian() + absorption * sp.eye(grid.size)).tocsc()
            theirs = sla.spsolve(a, grid.face, "MMD_AT_PLUS_A")
            self.assertLess(theirs.min(), 1e-20)
            for x in (cimmino.spsolve(a, grid.face, workers=1), cimmino.factorized(a, workers=1)(grid.face)):
                np.testing.assert_allclose(x, theirs, 1e-9)

    def test_every_plan_makes_every_equation_hold(self):
        grid = Grid(24, 12, 12)
        a, b = grid.laplacian(1, 2) + 3 * sp.eye(grid.size), grid.face
        for plan in ({"Strategy": "Multigrid"}, {"Strategy": "Sweeps"}, {"Partition/Number of Blocks": 3},
                     {"Strategy": "One Block", "Projection/Precision": "Single"}):
            x, _ = cimmino.solve(a, b, parameters=plan | FULL, workers=1)
            self.assertLess(worst_equation(a, x, b), 1e-14, plan)

    def test_small_signal_on_an_offset(self):
        grid = Grid(180, 180)
        a, source = grid.laplacian() + sp.diags(grid.face), 1e-7 * grid.face[::-1]
        x = cimmino.spsolve(a, source + 3.7 * grid.face, workers=1)
        self.assertAlmostEqual(grid.face @ (x - 3.7) / source.sum(), 1, 2)

    def test_graded_columns(self):
        for seed, decades in enumerate((30, 30, 60, 60, 120, 120)):
            rng = np.random.default_rng(seed)
            a = Grid(15, 15).laplacian(1, 3) + sp.eye(225) if seed % 2 else sp.rand(225, 225, 0.02, "csr", float, seed)
            units, exact = np.logspace(0, -decades, 225), rng.uniform(1, 2, 225)
            a = a + 2 * sp.eye(225)
            x = cimmino.spsolve((a @ sp.diags(units)).tocsc(), a @ exact, workers=1)
            np.testing.assert_allclose(x * units, exact, 1e-9)

    def test_given_tolerance_asks_for_less(self):
        grid = Grid(30, 30, 30)
        a, b = grid.laplacian() + sp.eye(grid.size), np.cos(np.arange(grid.size))
        self.assertLess(error(a @ cimmino.spsolve(a, b, workers=1), b), 1e-14)
        self.assertTrue(1e-10 < error(a @ cimmino.spsolve(a, b, tol=1e-5, workers=1), b) < 1e-5)

    def test_rounding_brings_a_warning_only_if_x_may_be_poor(self):
        def beam(rows):
            return sp.diags([1.0, -4, 6, -4, 1], range(-2, 3), (rows, rows), "csc"), np.ones(rows)

        with self.assertWarnsRegex(cimmino.ConvergenceWarning, "double precision allows no better"):
            cimmino.solve(*beam(1000), workers=1)
        self.assertLess(error(cimmino.spsolve(*beam(1000), workers=1), sla.spsolve(*beam(1000))), 1e-4)
        with self.assertWarnsRegex(Warning, "may be poor"):
            cimmino.spsolve(*beam(16000), workers=1)


unittest.main()
