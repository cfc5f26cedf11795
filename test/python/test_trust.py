"""Systems on which a small residual hides a wrong answer: heavy rows, dependent columns and penalties."""

import itertools
import unittest
import warnings

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from distributed import solve as solve_spread
from meshes import Grid, error

PLANS = [{}, {"Strategy": "Sweeps"}, {"Partition/Number of Blocks": 3}]


def solve(a, b, plan, x0=None, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return solve_spread(a, np.asarray(b, float), plan, x0, 1e-8, **options)


def differences(n, order=1):
    return np.diff(np.eye(n), order, axis=0)


def gradient(side):
    step, same = sp.csr_matrix(differences(side)), sp.eye(side)
    return sp.vstack([sp.kron(step, same), sp.kron(same, step)]).tocsr()


def constrained_fit(light, f, heavy, g):
    """The limit of the fit as the weight of the heavy rows grows, by the null-space method."""
    free, start = scipy.linalg.null_space(heavy), np.linalg.pinv(heavy) @ g
    return start + free @ np.linalg.lstsq(light @ free, f - light @ start, rcond=1e-11)[0]


def one_hot(rows, levels, rng):
    return np.hstack([np.ones((rows, 1)), *(np.eye(k)[rng.integers(0, k, rows)] for k in levels)])


class Trust(unittest.TestCase):
    def assert_right(self, x, exact, result, case, singular=False):
        notes = " ".join(result.notes)
        self.assertTrue(result.converged, (case, result))
        self.assertLess(error(x, exact), 1e-5, case)
        self.assertEqual(("singular" in notes, "poor" in notes), (singular, False), (case, notes))

    def assert_right_or_warned(self, answers):
        """Each of (x, exact, result, case). A solver that warns of everything, or never converges, fails too."""
        trusted = 0
        for x, exact, result, case in answers:
            if result.converged and "may be poor" not in " ".join(result.notes):
                self.assertLessEqual(error(x, exact), 1e-2, case)
                trusted += 1
        self.assertGreaterEqual(trusted, len(answers) / 5)

    def test_one_heavy_row_is_a_constraint(self):
        for weight, plan in itertools.product((1e5, 1e8, 1e14, 1e30), PLANS):
            x, result = solve(np.array([[1, 0], [0, 1], [weight, -weight]]), [1, 3, 0], plan)
            self.assert_right(x, [2, 2], result, (weight, plan))

    def test_light_rows_are_fitted_beside_heavy_ones(self):
        answers = []
        for seed, plan in itertools.product(range(8), PLANS):
            rng = np.random.default_rng(seed)
            light = sp.random(90, 40, 0.1, random_state=seed).toarray() + np.eye(90, 40)
            heavy = sp.random(9, 40, 0.1, random_state=seed + 1).toarray() + np.eye(9, 40, 5)
            heavy = np.vstack([heavy] * (6 if seed % 4 == 3 else 1))  # Redundant, and more than the columns.
            f, g = rng.standard_normal(90), heavy @ rng.standard_normal(40) * (seed % 2)
            weight, units = 10.0 ** (5 + seed % 4 + seed // 4 * 3), 10 ** rng.uniform(-2, 2, 40)
            x, result = solve(np.vstack([light, weight * heavy]) * units, np.r_[f, weight * g], plan)
            answers.append((x * units, constrained_fit(light, f, heavy, g), result, (seed, plan)))
            # Redundant heavy rows make the square system singular, which only exact factors solve with confidence.
            if not plan or len(heavy) == 9:
                self.assert_right(*answers[-1])
        self.assert_right_or_warned(answers)

    def test_heavy_smoother_is_right_or_warned_of(self):
        answers = []
        f = np.sin(np.linspace(0, 5, 300))
        for order, plan in itertools.product((1, 2, 3), PLANS):
            rough = differences(300, order)
            x, result = solve(np.vstack([np.eye(300), 1e12 * rough]), np.r_[f, np.zeros(len(rough))], plan)
            answers.append((x, constrained_fit(np.eye(300), f, rough, 0 * rough[:, 0]), result, order))
        self.assert_right_or_warned(answers)

    def test_dependent_columns_give_the_minimizer_nearest_to_the_guess(self):
        rng = np.random.default_rng(1)
        twice = sp.random(200, 60, 0.1, random_state=1).toarray()
        matrices = [np.array([[1, 100], [0, 0], [0, 0]]), one_hot(3000, [2], rng), one_hot(900, [5, 12, 40], rng),
                    np.c_[one_hot(500, [4], rng), rng.uniform(0, 1e5, 500), np.zeros(500)], gradient(12).toarray(),
                    np.c_[twice, 3 * twice]]
        for (case, a), plan, guesses in itertools.product(enumerate(matrices), PLANS, (0, 1)):
            b, x0 = rng.standard_normal(len(a)), guesses * rng.standard_normal(a.shape[1])
            x, result = solve(a, b, plan, x0)
            exact = x0 + np.linalg.lstsq(a, b - a @ x0, rcond=1e-13)[0]
            self.assert_right(x, exact, result, (case, plan, guesses), singular=True)

    def test_small_singular_fits_have_the_least_norm(self):
        for side in range(2, 9):
            for grid in (Grid(side, side, side), Grid(5 * side, side)):
                rng = np.random.default_rng(side)
                a, b = grid.laplacian(rng.random(grid.edges) + 0.1), rng.standard_normal(grid.size)
                x, result = solve(a, b, {"Least Squares": True})
                self.assert_right(x, np.linalg.pinv(a.toarray(), 1e-12) @ b, result, grid.size, singular=True)

    def test_large_null_space_needs_no_second_factorization(self):
        rng = np.random.default_rng(5)
        level = rng.integers(0, 300, 2000)
        nested = np.hstack([np.eye(300)[level], np.eye(150)[level // 2], one_hot(2000, [20], rng)])
        grid = Grid(24, 24)
        pieces = grid.incidence()[rng.random(grid.edges) < 0.4].toarray()
        for case, a in enumerate((nested, np.vstack([pieces, pieces]) * rng.uniform(0.5, 2, grid.size))):
            b, x0 = rng.standard_normal(len(a)), rng.standard_normal(a.shape[1])
            x, result = solve(a, b, {"Partition/Number of Blocks": 1}, x0)
            self.assert_right(x, x0 + np.linalg.lstsq(a, b - a @ x0, rcond=1e-11)[0], result, case, singular=True)
            self.assertEqual(result.iterations, 1, case)

    def test_large_null_space_of_columns_in_different_units(self):
        rng = np.random.default_rng(6)
        full = sp.random(900, 300, 0.02, random_state=1).toarray() + np.eye(900, 300)
        a = np.c_[full, full[:, :80] + full[:, 100:180]] * 10 ** rng.uniform(-2, 2, 380)
        b = rng.standard_normal(900)
        for plan in PLANS[:2]:
            x, result = solve(a, b, plan)
            self.assert_right(x, np.linalg.lstsq(a, b, rcond=1e-11)[0], result, plan, singular=True)

    def test_dependent_columns_stay_in_the_gram_form(self):
        a = sp.vstack([gradient(30)] * 3)
        self.assertEqual(solve(a, np.cos(np.arange(a.shape[0])), {})[1].plan[-1]["form"], "Gram")

    def test_rank_is_examined_whatever_the_columns_and_the_other_right_hand_sides(self):
        a = sp.random(300, 100, 0.05, random_state=1).toarray() + np.eye(300, 100)
        a[:, 88] = a[:, 78]  # The first random vector has nearly equal entries there.
        a[:, 3] *= 50
        b, x0 = np.c_[np.zeros(300), np.ones(300)], np.c_[np.ones(100), np.zeros(100)]
        x, result = solve(a, b, {}, x0)
        self.assert_right(x, np.linalg.pinv(a) @ b, result, None, singular=True)

    def test_long_dependent_rows_need_no_dense_front(self):
        tall = one_hot(4000, [3], np.random.default_rng(1))
        for a, b in ((tall, np.arange(4000.0)), (tall.T, tall.T @ np.arange(4000.0))):
            x, result = solve(a, b, {})
            self.assert_right(x, np.linalg.lstsq(a, b, rcond=1e-11)[0], result, a.shape, singular=True)
            self.assertEqual(result.plan[-1]["form"], "Gram")

    def test_nearly_dependent_columns_are_right_or_warned_of(self):
        answers = []
        for (rows, degree), plan in itertools.product(((60, 9), (60, 14), (3000, 9), (3000, 14)), PLANS):
            a = np.vander(np.linspace(0, 1, rows), degree + 1)
            exact = np.random.default_rng(degree).standard_normal(degree + 1)
            x, result = solve(a, a @ exact, plan)
            answers.append((x, exact, result, (rows, degree, plan)))
        self.assert_right_or_warned(answers)

    def test_singular_only_by_rounding_is_right_or_warned_of(self):
        answers = []
        for decades, plan in itertools.product(range(8, 22), PLANS):
            w, g = 1e6, 10.0 ** (6 - decades)  # A wire between two equal resistors, across nine volts.
            a = np.array([[g, -g, 0, 1], [-g, g + w, -w, 0], [0, -w, w + g, 0], [1, 0, 0, 0]])
            x, result = solve(a, [0, 0, 0, 9], plan)
            answers.append((x, [9, 4.5, 4.5, -4.5 * g], result, (decades, plan)))
        self.assert_right_or_warned(answers)

    def test_penalties_on_many_unknowns_are_right_or_warned_of(self):
        answers = []
        side = 24
        grad = gradient(side)
        mortar = sp.diags([1, -0.3, -0.7], [0, 1, side], shape=(side**2, side**2)).tocsr()[5 * side:6 * side - 1:2]
        systems = {"mortar": (grad.T @ grad + 0.1 * sp.eye(side**2), mortar),
                   "one tie": (grad.T @ grad + 0.1 * sp.eye(side**2), mortar[:1]),
                   "grad-div": (sp.eye(grad.shape[0]), grad.T)}
        plans = PLANS + [{"Projection/Precision": "Single"}, {"Projection/Compression": 1e-4}]
        for (name, (k, c)), penalty, plan in itertools.product(systems.items(), (1e7, 1e10, 1e13), plans):
            a, exact = k + penalty * c.T @ c, np.random.default_rng(2).standard_normal(k.shape[0])
            x, result = solve(a, a @ exact, plan)
            answers.append((x, exact, result, (name, penalty, plan)))
        self.assert_right_or_warned(answers)

    def test_rows_of_unequal_size_alone_bring_no_warning(self):
        grad, rng = gradient(24), np.random.default_rng(3)
        a, exact = sp.diags(10 ** rng.uniform(-5, 5, 576)) @ (grad.T @ grad + 0.1 * sp.eye(576)), rng.random(576)
        for plan in PLANS:
            x, result = solve(a, a @ exact, plan)
            self.assert_right(x, exact, result, plan)

    def test_damping_of_every_shape(self):
        rng = np.random.default_rng(4)
        for shape, d, plan, trans in itertools.product(((50, 20), (30, 30), (20, 50)), (2, 1e-2), PLANS, "NT"):
            a = sp.random(*shape, 0.2, random_state=5).toarray()
            used = a if trans == "N" else a.T
            b = rng.standard_normal(len(used))
            x, result = solve(a, b, plan | {"Damping": d}, trans=trans)
            exact = np.linalg.solve(used.T @ used + d**2 * np.eye(len(x)), used.T @ b)
            self.assert_right(x, exact, result, (shape, d, plan, trans))
            self.assertAlmostEqual(result.relative_residual, error(used @ x, b))

    def test_heavy_damping_forgets_the_guess(self):
        a, b = sp.random(60, 40, 0.2, random_state=1).toarray(), np.ones(60)
        for d, plan in itertools.product((1e3, 1e6, 1e9, 1e15), PLANS):
            exact = np.linalg.solve(a.T @ a + d**2 * np.eye(40), a.T @ b)
            for x0 in (None, 2 * exact, np.ones(40)):
                x, result = solve(a, b, plan | {"Damping": d}, x0)
                self.assert_right(x, exact, result, (d, plan, x0))

    def test_system_of_no_rows_has_an_empty_solution(self):
        x, result = solve(np.zeros((0, 0)), [], {})
        self.assertEqual((x.shape, result.converged), ((0,), True))


unittest.main()
