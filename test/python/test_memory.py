"""Solves under a Memory Budget, and measures how much the process grows."""

import ctypes
import re
import unittest
import warnings
from pathlib import Path

import cimmino
import numpy as np
import scipy.sparse as sp

import elements
from meshes import Grid

# NumPy asks for huge pages, and the request outlives its arrays. What the solver later puts in their place is then
# resident in steps of 2 MB, which adds up to 12 MB here, depending on the tests that ran before.
PR_SET_THP_DISABLE = 41
assert ctypes.CDLL(None).prctl(PR_SET_THP_DISABLE, *map(ctypes.c_ulong, (1, 0, 0, 0))) == 0


def megabytes(key):
    return int(re.search(key + r":\s*(\d+)", Path("/proc/self/status").read_text()).group(1)) / 1024


def convection(side):
    line = sp.diags([-1.5, 2.1, -0.5], [-1, 0, 1], (side, side))
    return sp.kronsum(sp.kronsum(line, line), line).tocsr()


def waves(side):
    """Indefinite, with 27 entries a row, so that the RIP graph is far larger than the matrix."""
    mass, stiffness = (sp.diags(band, [-1, 0, 1], (side, side)) for band in ([1, 4, 1], [-1, 1.97, -1]))
    return sum(sp.kron(sp.kron(p, q), r) for p, q, r in
               ((stiffness, mass, mass), (mass, stiffness, mass), (mass, mass, stiffness))).tocsr()


def fit(side):
    return sp.vstack([convection(side), sp.eye(side**3)]).tocsr()


def bordered(rows):
    border = sp.csr_matrix(np.random.default_rng(1).random((5, rows)))
    return sp.bmat([[Grid(rows).laplacian(), border.T], [border, None]], "csr")


def plane_waves(side):
    return (Grid(side, side).laplacian() - 0.5 * sp.eye(side**2)).tocsr()


def coupled_fields(points):
    band = sp.diags([-1.0] * 14 + [29.0] + [-0.9] * 14, range(-14, 15), (points, points))
    return (sp.kron(sp.eye(3), band) + 1e-3 * sp.kron(np.ones((3, 3)) - np.eye(3), sp.eye(points))).tocsr()


def growth(a, parameters, **told):
    """The peak beyond the caller's own matrix and vectors, or None if the budget is refused."""
    solver = cimmino.Solver(a, parameters=parameters | {"Iteration/Maximum Iterations": 300}, workers=1, **told)
    b = np.ones(a.shape[0])
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = megabytes("VmRSS")
    try:
        solver.solve(b)
    except ValueError as refusal:
        assert "Memory Budget" in str(refusal)
        return None
    return megabytes("VmHWM") - before - 2 * 8 * sum(a.shape) / 2**20


class Memory(unittest.TestCase):
    def check(self, make, side, parameters, budgets, **told):
        warnings.simplefilter("ignore")
        # This loads the libraries' code and the BLAS's buffers, which no budget covers.
        growth(make(side), parameters, **told)
        used = [(growth(make(side), parameters | {"Memory Budget": budget}, **told), budget) for budget in budgets]
        self.assertIsNone(used[0][0], "the least budget should be refused")
        self.assertIsNotNone(used[-1][0], "the largest budget should suffice")
        for peak, budget in used:
            self.assertLessEqual(peak or 0, budget, used)

    def test_defaults(self):
        self.check(waves, 22, {}, (3, 12, 25, 50))

    def test_sweeps(self):
        self.check(convection, 40, {"Strategy": "Sweeps"}, (10, 26, 28, 32, 36))

    def test_multigrid(self):
        self.check(convection, 40, {"Strategy": "Multigrid"}, (10, 30, 40, 45, 50, 70))

    def test_smoothed_aggregation(self):
        body = elements.solid(18, 18, 18).held().interleaved()
        self.check(lambda _: body.a, 0, {"Strategy": "Multigrid"}, (10, *range(24, 90, 8)), coordinates=body.xyz)
        self.check(elements.mass, (30, 30, 30), {"Strategy": "Multigrid"}, (10, *range(20, 50, 5)))

    def test_auxiliary_spaces(self):
        a, gradient, nodes = elements.eddy(22, 1e-3)
        self.check(lambda _: a, 0, {"Strategy": "Multigrid"}, (5, *range(30, 90, 10)), gradient=gradient,
                   coordinates=nodes)

    def test_fields(self):
        self.check(lambda side: elements.stokes(side, side, side).a, 18, {"Strategy": "Fields"},
                   (10, *range(36, 90, 8)))

    def test_one_block(self):
        self.check(convection, 28, {"Strategy": "One Block"}, (10, 45, 60, 80))

    def test_blocks_and_their_partitioner(self):
        self.check(waves, 18, {"Strategy": "Blocks"}, (5, 20, 30, 45, 70))

    def test_many_small_blocks_are_charged_their_fixed_cost(self):
        many = {"Partition/Method": "Uniform", "Partition/Number of Blocks": 1500, "Iteration/Block Size": 1}
        self.check(convection, 16, many, (2, 8, 12, 30))
        for budget in (2, 16):  # Refused by the estimate, and by the analysis.
            with self.assertRaisesRegex(ValueError, r"needs about [12]\d MB"):
                cimmino.solve(convection(16), np.ones(16**3), parameters=many | {"Memory Budget": budget}, workers=1)
        many |= {"Partition/Number of Blocks": 700, "Projection/Precision": "Single"}
        self.check(convection, 16, many, (5, 12, 20, 30, 50, 60))
        with self.assertRaisesRegex(ValueError, "Memory Budget") as refusal:
            cimmino.solve(convection(16), np.ones(16**3), parameters=many | {"Memory Budget": 20}, workers=1)
        self.assertNotIn("more blocks", str(refusal.exception))

    def test_least_squares(self):
        self.check(fit, 30, {}, (5, 19, 22, 26, 32))

    def test_dense_border(self):
        self.check(bordered, 40000, {}, (5, 26, 28, 40))

    def test_fields_that_are_cut_across(self):
        self.check(coupled_fields, 8000, {"Partition/Number of Blocks": 3}, (10, 56, 70))

    def test_refused_preconditioner_leaves_the_solver_usable(self):
        a = convection(10)
        solver = cimmino.Solver(a, {"Strategy": "Multigrid", "Preconditioner/Sweeps": 2}, workers=1)
        with self.assertRaisesRegex(ValueError, "not a linear map"):
            solver.aslinearoperator() @ np.ones(1000)
        self.assertTrue(solver.solve(np.ones(1000))[1].converged)

    def test_exact_factors_are_charged_no_krylov_basis(self):
        self.check(lambda rows: Grid(rows).laplacian() + sp.eye(rows), 300000, {"Strategy": "One Block"}, (30, 72))

    def test_leaner_direct_solver_is_taken_before_a_budget_is_refused(self):
        self.check(plane_waves, 200, {"Partition/Number of Blocks": 4}, (20, 72))

    def test_budget_for_each_of_a_matrix_and_its_transpose_serves_them_in_turn(self):
        a = convection(30)
        b = np.ones(a.shape[0])
        for strategy, budget in (("Multigrid", 22), ("Sweeps", 15), ("One Block", 70)):
            solver = cimmino.Solver(a, {"Strategy": strategy, "Memory Budget": budget}, workers=1)
            for trans in "NTNT":
                x, result = solver.solve(b, trans=trans)
                np.testing.assert_allclose((a if trans == "N" else a.T) @ x, b, 1e-5)
                self.assertLessEqual(result.forecast_memory_mb, budget)


unittest.main()
