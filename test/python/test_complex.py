"""Complex systems that are factored in complex arithmetic, against LAPACK, with the rows spread over the ranks."""

import itertools
import unittest
import warnings

from mpi4py import MPI
import cimmino
import numpy as np
import scipy.sparse as sp

WORLD = MPI.COMM_WORLD
ONE_BLOCK = {"Strategy": "One Block"}


def noise(seed, *shape):
    parts = np.random.default_rng(seed).standard_normal((2, *shape))
    return parts[0] + 1j * parts[1]


def waves(n, dimensions=2, absorbing=True):
    """Helmholtz with stretched coordinates. With absorbing layers it is symmetric only after a scaling."""
    def stretch(x):
        return 1 + 3j * absorbing * (np.maximum(0, abs(x - n / 2) - n / 4) / (n / 4)) ** 2
    step = sp.diags([-1.0, 1.0], [0, 1], shape=(n, n))
    line = sp.diags(1 / stretch(np.arange(n))) @ step.T @ sp.diags(1 / stretch(np.arange(n) + 0.5)) @ step
    a = sum(sp.kron(sp.kron(sp.eye(n**k), line), sp.eye(n ** (dimensions - 1 - k))) for k in range(dimensions))
    return sp.csr_matrix(a - (0.3 + 0.01j) * sp.eye(n**dimensions))


def with_noise(a):
    """The same pattern, and no symmetry."""
    b = a.copy()
    b.data = b.data + 0.1 * noise(1, b.nnz)
    return b


def mine(array):
    rows = np.array_split(np.arange(array.shape[0]), WORLD.size)[WORLD.rank]
    return array[rows]


class Complex(unittest.TestCase):
    def check(self, solver, a):
        """Solves with A, its transpose and its conjugate transpose. Returns the first result."""
        b = noise(2, a.shape[0], 2)
        results = []
        for trans, operator in (("N", a), ("T", a.T), ("H", a.conj().T)):
            x, result = solver.solve(mine(b), 1e-11, trans=trans)
            x = np.concatenate(WORLD.allgather(x))
            self.assertLess(np.linalg.norm(operator @ x - b), 1e-10 * np.linalg.norm(b), trans)
            results.append(result)
            self.assertLessEqual(result.iterations, 1 if results[0].plan[-1]["precision"] == "Double" else 8, trans)
        return results[0]

    def test_each_kind_of_matrix_gets_its_factors(self):
        general = with_noise(waves(14))
        kinds = [(waves(14, absorbing=False), "LDL^T"), (waves(14), "LDL^T"), (general, "LU"),
                 (sp.csr_matrix(general + general.conj().T), "LU"), (1j * abs(general), "LU"),
                 (general[np.random.default_rng(1).permutation(196)], "LU")]
        for (k, (a, form)), precision in itertools.product(enumerate(kinds), ["Double", "Single"]):
            with self.subTest(kind=k, precision=precision):
                parameters = ONE_BLOCK | {"Projection/Precision": precision, "Projection/Solver": "MUMPS"}
                plan = self.check(cimmino.Solver(mine(a), parameters, comm=WORLD), a).plan[-1]
                self.assertEqual((plan["form"], plan["precision"]), (form, precision))

    def test_factors_have_half_the_entries_of_the_real_form(self):
        a = with_noise(waves(120))  # In a smaller one, the zeros with which MUMPS pads small fronts would count.
        real = sp.csr_matrix(sp.kron(a.real, np.eye(2)) + sp.kron(a.imag, [[0, -1], [1, 0]]))
        parameters = ONE_BLOCK | {"Projection/Solver": "MUMPS"}
        ours, doubled = (cimmino.solve(mine(m), mine(np.ones(m.shape[0])), parameters=parameters, comm=WORLD)[1]
                         for m in (a, real))
        self.assertLess(ours.factor_entries, 0.6 * doubled.factor_entries)

    def test_dissected_matrices(self):
        general = with_noise(waves(22, 3))
        for a in (waves(22, 3), general[np.random.default_rng(1).permutation(22**3)]):
            self.check(cimmino.Solver(mine(a), ONE_BLOCK | {"Projection/Precision": "Double"}, comm=WORLD), a)

    def test_tridiagonal_matrix_goes_to_the_band_solver(self):
        a = waves(300, 1)
        self.assertEqual(self.check(cimmino.Solver(mine(a), comm=WORLD), a).plan[-1]["solver"], "Band")

    def test_new_values_may_break_and_restore_the_symmetry(self):
        a = waves(14)
        solver = cimmino.Solver(mine(a), ONE_BLOCK | {"Projection/Solver": "MUMPS"}, comm=WORLD)
        for matrix, form in ((a, "LDL^T"), (a + 0.1j * sp.eye(196), "LDL^T"), (with_noise(a), "LU"), (a, "LDL^T")):
            solver.update(mine(sp.csr_matrix(matrix)))
            self.assertEqual(self.check(solver, matrix).plan[-1]["form"], form)

    def test_singular_matrix_is_solved_with_a_note(self):
        a = with_noise(waves(8)).toarray()
        a[40] = 2j * a[11]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = cimmino.solve(sp.csr_matrix(mine(a)), mine(a @ noise(3, 64)), comm=WORLD)[1]
        self.assertTrue(result.converged)
        self.assertRegex(str(result.notes), r"singular.*row (11|40)\b")


unittest.main()
