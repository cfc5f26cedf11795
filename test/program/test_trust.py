"""The trust cases, and the published rectangular and complex files."""

import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
from scipy.io import mmread, mmwrite
from scipy.sparse import coo_matrix

from support import DATA, ProgramTest, main


class Trust(ProgramTest):
    def test_cases(self):
        subprocess.run([sys.executable, "-B", DATA / "cases/make.py", "."], check=True, capture_output=True)
        cases = [path.parent for path in Path().glob("*/flags")]
        self.assertGreaterEqual(len(cases), 11)
        for case in cases:
            with self.subTest(case.name):
                guess = ["--x0", case / "x0.mtx"] if (case / "x0.mtx").exists() else []
                flags = shlex.split((case / "flags").read_text())
                report = self.report("solve", case / "A.mtx", "--rhs", case / "b.mtx", *guess, *flags, "--output",
                                     "x.mtx", ranks=2, status=int("inconsistent" in case.name))
                self.check(case, report, " ".join(report["notes"]), mmread("x.mtx"))

    def check(self, case, report, notes, x):
        if case.name == "markov-zero-rhs":
            self.assertFalse(x.any() or "poor" in notes)
            self.assertIn("b is zero", notes)
        elif case.name.startswith(("penalty", "markov")):
            exact = mmread(case / "x.mtx")
            error = np.linalg.norm(x - exact) / np.linalg.norm(exact)
            self.assertLess(error, min(1e-5, 100 * report["error_estimate"]) if "markov" in case.name else 1e-5)
            self.assertEqual(notes, "")
        else:
            self.assertRegex(notes, "singular.*no solution" if "inconsistent" in case.name else "singular.*one of many")

    def test_fits(self):
        subprocess.run([sys.executable, "-B", DATA / "cases/fits.py", "."], check=True, capture_output=True)
        cases = [path.parent for path in Path().glob("*/flags")]
        self.assertGreaterEqual(len(cases), 9)
        for case in cases:
            with self.subTest(case.name):
                report = self.report("solve", case / "A.mtx", "--rhs", case / "b.mtx", "--output", "x.mtx", ranks=2)
                notes, exact = " ".join(report["notes"]), mmread(case / "x.mtx")
                if case.name not in ("heavy-smoother", "near-singular-circuit") or "may be poor" not in notes:
                    self.assertLess(np.linalg.norm(mmread("x.mtx") - exact), 1e-5 * np.linalg.norm(exact))
                    self.assertEqual(("singular" in notes, "poor" in notes), ("dependent" in case.name, False))

    def test_published_files_match_lapack(self):
        for name in ("c.mtx", "complex.mtx", "w156.mtx"):
            a = coo_matrix(mmread(DATA / "formats" / name)).toarray()
            mmwrite("b.mtx", (a @ np.arange(a.shape[1]))[:, None])
            self.run_program("solve", DATA / "formats" / name, "--rhs", "b.mtx", "--output", "x.mtx", ranks=2)
            np.testing.assert_allclose(mmread("x.mtx")[:, 0], np.arange(a.shape[1]), atol=1e-5)
        report = self.report("solve", DATA / "formats/cg20.cua", "--blocks", 3)
        self.assertEqual((report["n"], report["complex"], report["status"]), (400, True, "converged"))

    def test_published_rectangular_files_give_the_pseudoinverse_both_ways(self):
        for name, (m, n) in (("farm.rb", (7, 17)), ("lp_afiro.rra", (27, 51))):
            np.save("m.npy", np.eye(m))
            np.save("n.npy", np.eye(n))
            solve = ["solve", DATA / "formats" / name, "--tol", 1e-12, "--blocks", 2]
            self.run_program(*solve, "--rhs", "m.npy", "--output", "wide.npy", ranks=2)
            self.run_program(*solve, "--rhs", "n.npy", "--output", "tall.npy", "--transpose")
            np.testing.assert_allclose(np.load("wide.npy"), np.load("tall.npy").T, atol=1e-7)


main(needs_data=True)
