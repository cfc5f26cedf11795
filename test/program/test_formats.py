"""The files of SciPy, NumPy, MATLAB and PETSc, in and out."""

import gzip
import io
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from scipy.io import loadmat, mmread, savemat

from support import BANNER, SMALL, ProgramTest, main

A = sp.diags([-3, 5, -1], [-1, 0, 2], shape=(6, 6), format="csr")
X = np.arange(1.0, 7)
PETSC = Path(__file__).resolve().parent / "petsc"


class Formats(ProgramTest):
    def solves(self, *arguments, expected=X):
        self.run_program("solve", *arguments, "--output", "x.npy")
        np.testing.assert_allclose(np.load("x.npy"), expected)

    def test_scipy_and_numpy(self):
        np.save("b.npy", (A @ X).astype(">i2"))
        for form, dtype in (("csr", "f8"), ("csc", "f4"), ("coo", "i8"), ("dia", "c16"), ("bsr", "c8")):
            a = A.astype(dtype).tobsr((2, 3)) if form == "bsr" else A.astype(dtype).asformat(form)
            sp.save_npz("a.npz", a, compressed=form != "csc")
            self.solves("a.npz", "--rhs", "b.npy")
        np.save("a.npy", np.asfortranarray(A.toarray()))
        np.savez("b.npz", (A @ np.outer(X, [1, 1j])))
        self.solves("a.npy", "--rhs", "b.npz", expected=np.outer(X, [1, 1j]))

    def test_matlab(self):
        savemat("problem.mat", {"Problem": {"title": "t", "A": A, "b": (A @ X)[:, None]}}, do_compression=True)
        self.solves("problem.mat")
        savemat("two.mat", {"K": 1j * A, "f": A @ X})
        self.run_program("solve", "two.mat", "--rhs", "two.mat", "--output", "x.mat", ranks=2)
        np.testing.assert_allclose(loadmat("x.mat")["x"][:, 0], -1j * X)
        savemat("two.mat", {"K": A, "M": A})
        self.refuses("none is named A", "solve", "two.mat")

    def test_petsc(self):
        """PETSc 3.18 wrote A and then A X into the first file, and A X into the second."""
        self.solves(PETSC / "system.bin")
        self.solves(PETSC / "system.bin", "--rhs", PETSC / "vector.bin")

    def test_damaged_files_are_refused(self):
        sp.save_npz("a.npz", A)
        np.save("a.npy", A.toarray())
        savemat("a.mat", {"A": A})
        for path in (Path("a.npz"), Path("a.npy"), Path("a.mat"), PETSC / "system.bin"):
            Path("cut").write_bytes(path.read_bytes()[:path.stat().st_size * 2 // 3])
            self.refuses("cut: ", "solve", "cut")
        np.save("a.npy", A)
        self.refuses("save_npz", "solve", "a.npy")

    def test_spreadsheets_that_could_be_misread_are_refused(self):
        Path("a.csv").write_text("row,col,value\n1,1,2\n,,\n2,2,4\n")
        self.solves("a.csv", expected=[1, 1])
        for content in ("1,5;2,5\n1.234,5;0,5\n", '"1,234.5"\n"2,000.5"\n'):
            Path("b.csv").write_text(content)
            self.refuses("decimal comma", "solve", "a.csv", "--rhs", "b.csv")

    def test_one_triangle_and_the_parts_of_hypre(self):
        Path("k.txt").write_text("1 1 4\n1 2 -1\n2 2 4\n2 3 -1\n3 3 4\n")
        Path("f.txt").write_text("2\n4\n10\n")
        self.solves("k.txt", "--rhs", "f.txt", "--symmetric", expected=[1, 2, 3])
        for name, content in {"A.00000": "0 1 0 1\n0 0 4\n0 1 -1\n1 1 2\n", "A.00001": "2 2 2 2\n2 0 1\n2 2 3\n",
                              "b.00000": "0 1\n0 2\n1 4\n", "b.00001": "2 2\n2 10\n"}.items():
            Path(name).write_text(content)
        self.solves("A.00000", "--rhs", "b", expected=[1, 2, 3])
        for step in (0, 1):  # Other numbered files are no parts.
            Path(f"step.0000{step}").write_text("1 1 2\n2 2 2\n3 3 2\n")
        self.solves("step.00000", "--rhs", "f.txt", expected=[1, 2, 5])

    def test_an_empty_system_has_an_empty_solution(self):
        Path("a.mtx").write_text(BANNER + "0 0 0\n")
        Path("b.txt").write_text("")
        self.solves("a.mtx", "--rhs", "b.txt", expected=np.zeros(0))
        self.assertEqual(self.report("solve", "a.mtx", "--output", "x.mtx", ranks=2)["status"], "converged")
        self.run_program("solve", "a.mtx", "--rhs", "x.mtx", "--output", "x.mat")
        self.assertEqual(loadmat("x.mat")["x"].shape, (0, 1))
        Path("a.mtx").write_text(BANNER + "0 2 0\n")
        self.refuses("no rows", "solve", "a.mtx")

    def test_gzip_and_standard_output(self):
        self.run_program("solve", SMALL, "--output", "x.mtx.gz")
        printed = self.run_program("solve", SMALL, "--output", "-").stdout
        self.assertEqual(gzip.decompress(Path("x.mtx.gz").read_bytes()).decode(), printed)
        np.testing.assert_allclose(mmread(io.StringIO(printed)), np.ones((144, 1)))


main()
