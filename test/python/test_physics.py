"""Solids, flows, coupled fields and edge elements, with and without what a user can tell of them."""

import unittest
import warnings

import cimmino
import numpy as np
import scipy.sparse as sp

import elements
from distributed import WORLD, mine

MULTIGRID, FIELDS = {"Strategy": "Multigrid"}, {"Strategy": "Fields"}


def noise(*shape):
    return np.random.default_rng(1).standard_normal(shape)


def solver_for(a, parameters=None, **told):
    return cimmino.Solver(mine(a), parameters, comm=WORLD, **{name: mine(part) for name, part in told.items()})


def whole(part):
    return np.concatenate(WORLD.allgather(part))


def hints(system):
    return dict(coordinates=system.xyz, fields=system.fields)


class Case(unittest.TestCase):
    def solves(self, a, parameters=None, form=None, most=None, b=None, **told):
        """Checks the residual itself, and that the first plan was the last."""
        b = a @ (1 + 0.1 * noise(a.shape[0])) if b is None else b
        x, result = solver_for(a, parameters, **told).solve(mine(b))
        self.assertTrue(result.converged, result)
        self.assertLessEqual(np.linalg.norm(b - a @ whole(x)), 1.01e-8 * np.linalg.norm(b))
        if form:
            self.assertEqual([plan["form"] for plan in result.plan], [form])
        if most:
            self.assertLessEqual(result.iterations, most)
        return whole(x), result


class Solids(Case):
    def smooths(self, a, most, **told):
        return self.solves(a, MULTIGRID, "Smoothed aggregation", most, np.ones(a.shape[0]), **told)[1].iterations

    def test_defaults_take_multigrid_for_a_bulky_body(self):
        system = elements.solid(24, 24, 24).held().interleaved()
        self.assertEqual(self.solves(system.a, most=40)[1].plan[-1]["form"], "Smoothed aggregation")

    def test_defaults_factor_a_thin_body_at_once(self):
        a = elements.solid(1500, 2, 2).held().interleaved().a
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            self.assertEqual(solver_for(a).solve(mine(a @ noise(a.shape[0])))[1].plan[0]["method"], "one block")

    def test_nodes_are_found_in_either_numbering(self):
        for cells in ((12, 12, 12), (50, 50)):
            system = elements.solid(*cells).held()
            for a in (system.a, system.interleaved().a):
                self.smooths(a, 36)

    def test_rotations_help_a_beam_however_they_are_told(self):
        system = elements.solid(60, 6, 6).held().interleaved()
        alone = self.smooths(system.a, 120)
        shuffled = system.ordered(np.random.default_rng(2).permutation(len(system.fields)))
        self.smooths(system.a, alone / 2, **hints(system))
        self.smooths(system.a, alone / 2, coordinates=1e6 + 1e3 * system.xyz)
        self.smooths(system.a, alone / 2, coordinates=1e200 * system.xyz)
        self.smooths(system.a, alone / 2, near_null_space=system.rigid_modes())
        self.smooths(shuffled.a, 0.7 * alone, **hints(shuffled))

    def test_a_bsr_matrix_tells_its_nodes(self):
        system = elements.solid(11, 11, 11).held().interleaved()
        # With errors in the third digit, its entries no longer show the nodes.
        errors = sp.triu(system.a, 1, "csr")
        errors.data *= 2e-3 * noise(errors.nnz)
        a, b = (system.a + errors + errors.T).tocsr(), np.ones(len(system.fields))
        x, result = cimmino.solve(mine(a).tobsr((3, 3)), mine(b), parameters=MULTIGRID, comm=WORLD)
        self.assertLessEqual(np.linalg.norm(b - a @ whole(x)), 1.01e-8 * np.linalg.norm(b))
        self.assertLess(result.iterations, 0.7 * self.solves(a, MULTIGRID, b=b)[1].iterations)

    def test_pinned_multigrid_solves_mass_matrices_and_stretched_meshes(self):
        self.smooths(elements.mass((14, 14, 14)), 25)
        face = elements.places((14, 14, 14))[:, 0] == 0
        for weights in ((1, 1, 1e3), (1, 1e2, 1e2)):
            self.smooths(elements.hold(elements.laplacian((14, 14, 14), weights), face), 60)

    def test_a_weak_support_shows_though_the_load_does_not_feel_it(self):
        body = elements.solid(9, 9, 9).interleaved()
        a = (body.a + 1e-9 * sp.eye(len(body.fields))).tocsr()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for told in ({}, hints(body)):
                result = self.solves(a, MULTIGRID, b=a @ (body.a @ noise(a.shape[0])), **told)[1]
                self.assertGreater(result.condition_estimate, 1e9)

    def test_a_body_that_floats_or_slides_takes_no_longer_than_a_clamped_one(self):
        # On equal bricks, the rounding errors of the levels do not cancel.
        body = elements.solid(18, 18, 18).interleaved()
        for system in (body, body.held((body.xyz[:, 0] == 0) & (body.fields == 0))):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                x, result = self.solves(system.a, MULTIGRID, "Smoothed aggregation", 16, coordinates=body.xyz)
            self.assertIn("singular", result.notes[0])
            self.assertLess(abs(x).max(), 2)

    def test_supports_that_keep_their_columns(self):
        self.solves(elements.solid(10, 10, 10).held(keeps_columns=True).interleaved().a, FIELDS, most=36)

    def test_new_values_and_several_columns(self):
        system = elements.solid(9, 9, 9).held().interleaved()
        solver, b = solver_for(system.a, MULTIGRID, **hints(system)), noise(len(system.fields), 3)
        for a in (system.a, 1.1 * system.a, system.a + 50 * sp.eye(len(b))):
            solver.update(mine(a))
            for trans in "NT":
                self.assertLess(np.linalg.norm(b - a @ whole(solver.solve(mine(b), trans=trans)[0])),
                                1e-8 * np.linalg.norm(b))


class Fields(Case):
    def test_defaults_take_fields_for_a_large_flow(self):
        self.solves(elements.stokes(24, 24, 24).interleaved().a, form="Block triangular", most=70)

    def test_fields_are_found_or_told(self):
        systems = [elements.stokes(9, 9, 9), elements.stokes(30, 30)] + [
            elements.poroelastic(9, 9, 9, back=back) for back in (-1, 1, 300, 0)]
        for k, system in enumerate(systems):
            for numbered in (system, system.interleaved()):
                with self.subTest(k):
                    self.solves(numbered.a, FIELDS, "Block triangular", 70)
                    self.solves(numbered.a, FIELDS, "Block triangular", 70, **hints(numbered))

    def test_a_mass_matrix_gives_its_constraint_a_sparse_complement(self):
        a = elements.darcy(14, 14, 14)
        self.solves(a, FIELDS, most=50, b=1.0 * (a.diagonal() == 0))

    def test_a_free_level_of_pressure_is_reported(self):
        a = elements.stokes(8, 8, 8, closed=True).interleaved().a
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            self.assertIn("singular", " ".join(self.solves(a, FIELDS)[1].notes))

    def test_a_pressure_is_the_constraint_even_where_it_has_more_unknowns(self):
        for cells in ((2, 2), (4, 4), (1, 40), (3, 3, 3)):
            self.solves(elements.stokes(*cells).a, FIELDS, most=27)

    def test_one_field_is_refused(self):
        with self.assertRaisesRegex(ValueError, "only one field"):
            self.solves(elements.mass((5, 5)), FIELDS)


class Edges(Case):
    def test_auxiliary_spaces_with_and_without_conductivity_in_the_air(self):
        for air in (1e-6, 0):
            a, gradient, nodes = elements.eddy(14, air)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                result = self.solves(a, MULTIGRID, "Auxiliary spaces", 35, gradient=gradient, coordinates=nodes)[1]
            self.assertEqual("singular" in " ".join(result.notes), air == 0)

    def test_without_a_gradient_a_singular_matrix_is_still_told_from_a_regular_one(self):
        for air in (1e-3, 0):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                result = self.solves(elements.eddy(12, air)[0], MULTIGRID, "Smoothed aggregation")[1]
            self.assertEqual("singular" in " ".join(result.notes), air == 0)


class Preconditioners(Case):
    def test_they_are_linear_and_have_a_transpose(self):
        body, flow = elements.solid(8, 8, 8).held(), elements.poroelastic(7, 7, 7, back=300)
        a, gradient, nodes = elements.eddy(8, 1e-3)
        # A face that may slide has nodes with fewer unknowns, and a random order splits nodes between ranks.
        sliding = body.ordered(np.random.default_rng(3).permutation(
            np.flatnonzero((body.xyz[:, 2] > 0) | (body.fields < 2))))
        for a, parameters, told in ((body.a, MULTIGRID, hints(body)), (flow.a, FIELDS, {}),
                                    (sliding.a, MULTIGRID, hints(sliding)),
                                    (a, MULTIGRID, dict(gradient=gradient, coordinates=nodes))):
            m = solver_for(a, parameters, **told).aslinearoperator()
            u, v = noise(2, a.shape[0])
            mu, mv = whole(m @ mine(u)), whole(m @ mine(v))
            np.testing.assert_allclose(whole(m @ mine(u + 3 * v)), mu + 3 * mv, atol=1e-11 * abs(mv).max())
            self.assertAlmostEqual(whole(m.rmatvec(mine(v))) @ u / (v @ mu), 1, 6)
            # Columns go through a cycle in pairs, and then the odd one alone.
            np.testing.assert_allclose(whole(m @ mine(np.c_[u, v, u])), np.c_[mu, mv, mu], atol=1e-11 * abs(mv).max())
            if parameters is MULTIGRID:
                self.assertAlmostEqual(u @ mv / (v @ mu), 1, 6)


class NullSpaces(Case):
    body = elements.solid(7, 7, 7).interleaved()
    modes = np.linalg.qr(body.rigid_modes())[0]
    b = body.a @ noise(len(modes))

    def test_the_solution_is_free_of_it(self):
        repeated = np.c_[self.body.rigid_modes(), self.modes[:, :2]]
        for parameters in (None, MULTIGRID):
            for share in (0, 0.3e-8):
                b = self.b + share * np.linalg.norm(self.b) * self.modes[:, 4]
                x, result = self.solves(self.body.a, parameters, b=b, null_space=repeated)
                self.assertLess(abs(self.modes.T @ x).max(), 1e-12 * np.linalg.norm(x))
                self.assertEqual(result.notes, [])

    def test_a_slightly_inconsistent_system_is_reported_without_a_stall(self):
        solver = solver_for(self.body.a, MULTIGRID, null_space=self.modes)
        with self.assertWarnsRegex(cimmino.ConvergenceWarning, "1e-06 of b's norm lies in the declared null space"):
            x, result = solver.solve(mine(self.b + 1e-6 * np.linalg.norm(self.b) * self.modes[:, 0]))
        self.assertFalse(result.converged)
        self.assertAlmostEqual(result.relative_residual / 1e-6, 1, 3)
        self.assertLess(result.iterations, 25)
        self.assertLess(np.linalg.norm(self.b - self.body.a @ whole(x)), 1.01e-8 * np.linalg.norm(self.b))

    def test_rotations_about_a_distant_origin(self):
        far = elements.System(self.body.a, self.body.xyz + 5e6, self.body.fields)
        x = self.solves(self.body.a, MULTIGRID, b=self.b, null_space=far.rigid_modes())[0]
        self.assertLess(abs(self.modes.T @ x).max(), 1e-7 * np.linalg.norm(x))

    def test_rotations_that_have_lost_too_many_digits_are_left_out(self):
        for offset, tolerance in ((1e9, 1e-8), (5e6, 1e-12)):
            far = elements.System(self.body.a, 0.1 * self.body.xyz + offset, self.body.fields)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                result = self.solves(self.body.a, {"Iteration/Convergence Tolerance": tolerance}, b=self.b,
                                     null_space=far.rigid_modes())[1]
            self.assertIn("about a point of the body", result.notes[0])

    def test_a_regular_matrix_near_a_singular_one_has_none(self):
        a = elements.laplacian((20, 20)) + 1e-12 * sp.eye(441)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            x, result = self.solves(a.tocsr(), b=a @ (100 + noise(441)), null_space=np.ones(441))
        self.assertAlmostEqual(x.mean(), 100, delta=1)
        self.assertIn("does not annihilate", result.notes[0])

    def test_a_right_hand_side_within_it_takes_no_iterations(self):
        with self.assertWarnsRegex(cimmino.ConvergenceWarning, "1 of b's norm"):
            result = solver_for(self.body.a, MULTIGRID, null_space=self.modes).solve(mine(self.modes[:, 3]))[1]
        self.assertEqual(result.iterations, 0)

    def test_it_lasts_through_complex_values_and_until_the_shape_changes(self):
        solver = solver_for(self.body.a, null_space=self.modes)
        for factor in (1 + 1j, 2):
            solver.update(mine(factor * self.body.a))
            x = whole(solver.solve(mine(self.b))[0])
            self.assertLess(abs(self.modes.T @ x).max(), 1e-11 * np.linalg.norm(x))
        solver.update(mine(sp.eye(20)))
        self.assertTrue(solver.solve(mine(np.ones(20)))[1].converged)

    def test_a_complex_matrix_has_a_complex_one(self):
        phases = np.exp(1j * noise(100))
        a = (sp.diags(phases) @ elements.laplacian((9, 9)) @ sp.diags(phases.conj())).tocsr()
        x = self.solves(a, null_space=phases, coordinates=elements.places((9, 9)))[0]
        self.assertLess(abs(np.vdot(phases, x)), 1e-11 * np.linalg.norm(x))


class WrongHints(Case):
    system = elements.solid(6, 6, 6).held().interleaved()
    n = len(system.fields)

    def test_they_do_not_change_the_answer(self):
        exact, n = noise(self.n), self.n
        random = sp.random(n, 200, 0.01, "csr", random_state=1)
        for told in (dict(coordinates=noise(n, 3)), dict(coordinates=np.zeros((n, 3))), dict(fields=np.arange(n) % 5),
                     dict(fields=np.arange(n)), dict(near_null_space=noise(n, 20)), dict(near_null_space=np.zeros(n)),
                     dict(null_space=self.system.rigid_modes()), dict(gradient=random, coordinates=noise(200, 3))):
            with self.subTest(list(told)):
                x, result = self.solves(self.system.a, MULTIGRID, b=self.system.a @ exact, **told)
                np.testing.assert_allclose(x, exact, atol=1e-4)
                self.assertEqual("does not annihilate 6" in " ".join(result.notes), "null_space" in told)

    def test_a_wrong_shape_is_an_error_on_every_rank(self):
        n = self.n
        for words, told in (("coordinates has", dict(coordinates=noise(n // 3, 3))),
                            ("1, 2 or 3", dict(coordinates=noise(n, 4))),
                            ("NaN", dict(coordinates=np.r_[np.nan, noise(n - 1)])),
                            ("fields has shape", dict(fields=np.zeros(n - 1))),
                            ("whole numbers", dict(fields=-np.ones(n))),
                            ("near null space has", dict(near_null_space=noise(n + 1))),
                            ("null space has", dict(null_space=noise(6, n))),
                            ("needs the coordinates", dict(gradient=sp.eye(n))),
                            ("a column for each", dict(gradient=sp.eye(n), coordinates=noise(9, 3))),
                            ("gradient has", dict(gradient=sp.eye(9), coordinates=noise(9, 3)))):
            with self.subTest(words), self.assertRaisesRegex(ValueError, words):
                solver_for(self.system.a, **told)


if __name__ == "__main__":
    unittest.main()
