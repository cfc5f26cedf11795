"""A seeded property test: no wrong answer goes without a warning, and a good one seldom gets one."""

import unittest
import warnings

import numpy as np
import scipy.sparse as sp

from distributed import solve
from meshes import Grid, error
from nearly_singular import FAMILIES, system


def answers(seeds, rows, parameters):
    """The error, whether the user is warned, and the result, for each seed."""
    warnings.simplefilter("ignore")
    for seed in seeds:
        name, a, exact = system(seed, rows)
        x, result = solve(a, a @ exact, parameters, tol=1e-8)
        is_warned = not result.converged or "may be poor" in " ".join(result.notes)
        yield error(x, exact), is_warned, result, (seed, name, result.notes)


class NearlySingular(unittest.TestCase):
    def check(self, rounds, rows, parameters, least_good, most_false=0.1):
        found = list(answers(range(rounds * len(FAMILIES)), rows, parameters))
        for wrong_by, is_warned, result, case in found:
            self.assertTrue(wrong_by < 1e-2 or is_warned, (wrong_by, case))
            self.assertLess(wrong_by, max(1e-4, 100 * result.error_estimate) if result.converged else 1e300, case)
            self.assertNotIn("singular", " ".join(result.notes), case)
        good = [is_warned for wrong_by, is_warned, result, _ in found if wrong_by < 1e-6 and result.converged]
        self.assertLessEqual(sum(good), most_false * len(good))
        self.assertGreaterEqual(sum(not is_warned for _, is_warned, _, _ in found), least_good * len(found))
        return found

    def test_defaults(self):
        found = self.check(3, 16000, {}, 0.9)
        self.assertIn("multigrid", [result.plan[-1]["method"] for _, _, result, _ in found])

    def test_multigrid(self):
        self.check(6, 2000, {"Strategy": "Multigrid"}, 0.7)

    def test_stop_at_the_tolerance_leaves_no_answer_unchecked(self):
        warnings.simplefilter("ignore")
        a, exact = Grid(14, 14, 14).laplacian() + 1e-10 * sp.eye(14**3), 1 + np.cos(np.arange(14**3))
        x, result = solve(a, a @ exact, {"Strategy": "Multigrid"}, tol=1e-8, callback=lambda _, value: value > 1e-8)
        self.assertTrue(result.converged)
        self.assertTrue(error(x, exact) < 1e-2 or "may be poor" in " ".join(result.notes), result)

    def test_light_factors(self):
        self.check(4, 2000, {"Strategy": "One Block", "Projection/Precision": "Single"}, 0.9)

    def test_sweeps(self):
        # Sweeps square the condition number. Where they cannot solve the probe, they cannot vouch for a good x.
        self.check(3, 500, {"Strategy": "Sweeps"}, 0.4, most_false=1)

    def test_blocks(self):
        self.check(2, 1000, {"Partition/Number of Blocks": 3}, 0.7)


unittest.main()
