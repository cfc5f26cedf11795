"""Files that hold several arrays: the right one is taken, a guess is told, and the user can name another."""

import resource
import struct
import tarfile
import zlib
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from scipy.io import mmwrite, savemat
from scipy.io.matlab import MatlabObject

from support import ProgramTest, main

A = sp.csc_matrix([[3.0, -1, 0], [1, 4, 2], [0, -2, 5]])
X = np.array([2, -0.5, 1.25])
B = (A @ X)[:, None]
M = 2 * sp.identity(3, format="csc")
OCTAVE = Path(__file__).resolve().parent / "octave"
INT8, INT16, INT32, UINT32, DOUBLE, MATRIX, COMPRESSED = 1, 3, 5, 6, 9, 14, 15
STRUCT_CLASS, SPARSE_CLASS, DOUBLE_CLASS, OPAQUE_CLASS, COMPLEX = 2, 5, 6, 17, 0x800


def element(kind, content):
    return struct.pack("<2I", kind, len(content)) + content + bytes(-len(content) % 8)


def numbers(kind, values):
    return element(kind, np.asarray(values, {INT8: "i1", INT16: "<i2", INT32: "<i4", DOUBLE: "<f8"}[kind]).tobytes())


def variable(name, flags, shape, *parts, room=0):
    head = element(UINT32, struct.pack("<2I", flags, room)) + (numbers(INT32, shape) if shape else b"")
    return element(MATRIX, head + element(INT8, name.encode()) + b"".join(parts))


def write_mat(*variables):
    """For what SciPy will not write."""
    Path("f.mat").write_bytes(b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM" + b"".join(variables))


def petsc(*objects):
    def packed(item):
        if not sp.issparse(item):
            return struct.pack(">2i3d", 1211214, 3, *item.ravel())
        rows = item.tocsr()
        return struct.pack(f">{7 + rows.nnz}i{rows.nnz}d", 1211216, 3, 3, rows.nnz, *np.diff(rows.indptr),
                           *rows.indices, *rows.data)
    Path("f.bin").write_bytes(b"".join(map(packed, objects)))


class Choices(ProgramTest):
    def solves(self, *arguments, expected=X, **options):
        """Returns what the user is told, even with --quiet."""
        told = self.run_program("solve", *arguments, "--quiet", "--output", "x.npy", **options).stderr
        np.testing.assert_allclose(np.load("x.npy"), expected, atol=1e-7)
        return told

    def test_a_guess_is_told_and_a_name_settles_it(self):
        savemat("f.mat", {"A": A, "b": B})
        self.assertEqual(self.solves("f.mat"), "")
        savemat("f.mat", {"K": A, "settings": {"A": 3.0}, "b": B})
        self.assertIn("took K as the matrix", self.solves("f.mat"))
        savemat("f.mat", {"A": M, "K": A, "f": B, "g": 2 * B})
        self.assertIn("f.mat:K", self.solves("f.mat", "--rhs", "f.mat:f", expected=B.ravel() / 2))
        self.assertEqual(self.solves("f.mat:K", "--rhs", "f.mat:f", ranks=2), "")
        self.assertIn("give --rhs f.mat:f", self.solves("f.mat:K", expected=np.ones(3)))
        self.refuses("name one, as in f.mat:f", "solve", "f.mat:K", "--rhs", "f.mat", ranks=2)
        self.refuses('named "Q"; name one of A', "solve", "f.mat:Q")
        self.refuses("would be overwritten", "solve", "f.mat:K", "--output", "f.mat")

    def test_structures(self):
        savemat("f.mat", {"one": {"A": M, "b": 3 * B}, "two": {"A": A, "b": B}}, do_compression=True)
        self.refuses("name one, as in f.mat:one.A", "solve", "f.mat")
        self.solves("f.mat:two")
        self.solves("f.mat:two.A")

    def test_a_solution_is_never_taken_for_the_right_hand_side(self):
        savemat("f.mat", {"A": A, "load": B, "x": X[:, None]})
        self.refuses("not clear which is the right-hand side", "solve", "f.mat", "--rhs", "f.mat")
        self.assertEqual(self.report("solve", "f.mat", "--rhs", "f.mat:load", "--x0", "f.mat:x")["iterations"], 0)

    def test_other_containers(self):
        savemat("f.mat", {"A": A, "b": B}, format="4")
        self.solves("f.mat")
        np.savez("f.npz", format="csc", shape=A.shape, data=A.data, indices=A.indices, indptr=A.indptr, b=B)
        self.solves("f.npz")
        np.savez("f.npz", K=A.toarray(), M=M.toarray(), b=B)
        self.refuses("f.npz:K", "solve", "f.npz")
        self.solves("f.npz:K")
        petsc(B, A)
        self.solves("f.bin")
        petsc(M, A, 2 * B, B)
        self.solves("f.bin:mat2", "--rhs", "f.bin:vec2")
        with tarfile.open("f.tar.gz", "w:gz") as archive:
            for name, value in (("K.mtx", A), ("M.mtx", M), ("f.mtx", B)):
                mmwrite(name, value)
                archive.add(name)
        self.refuses("f.tar.gz:K", "solve", "f.tar.gz")
        self.solves("f.tar.gz:K", "--rhs", "f.tar.gz:f")
        self.refuses('leave out ":A"', "solve", "K.mtx:A")

    def test_files_that_octave_wrote(self):
        """Octave 7.3 saved one system in many types as text, and an upper bidiagonal logical matrix with -v7."""
        workspace, x = OCTAVE / "workspace.txt", np.array([1.5, -2, 0.25])
        self.assertIn("took A as the matrix", self.solves(workspace, expected=x))
        for name in ("F", "I", "S", "lv(2).A"):
            self.solves(f"{workspace}:{name}", "--rhs", f"{workspace}:b", expected=x)
        self.solves(f"{workspace}:Z", "--rhs", f"{workspace}:bz", expected=x)
        np.save("b.npy", [3, 5, 3])
        self.solves(OCTAVE / "logical.mat", "--rhs", "b.npy", expected=[1, 2, 3])

    def test_complex_values_stored_as_integers(self):
        pattern = numbers(INT32, A.indices), numbers(INT32, A.indptr)
        write_mat(variable("A", SPARSE_CLASS | COMPLEX, A.shape, *pattern, numbers(INT16, 300 * A.data),
                           numbers(INT8, -A.data), room=A.nnz),
                  variable("b", DOUBLE_CLASS | COMPLEX, B.shape, numbers(DOUBLE, B), numbers(INT8, 4 * B)))
        self.solves("f.mat", expected=X * (1 + 4j) / (300 - 1j))

    def test_a_matrix_beside_objects(self):
        savemat("f.mat", {"mesh": MatlabObject(np.array([(1.0,)], [("h", object)]), "grid"), "A": A, "b": B})
        self.solves("f.mat")
        dense = [variable(name, DOUBLE_CLASS, a.shape, numbers(DOUBLE, a.T))
                 for name, a in (("A", A.toarray()), ("b", B))]
        write_mat(variable("title", OPAQUE_CLASS, None, element(INT8, b"MCOS"), element(INT8, b"string")), *dense)
        self.solves("f.mat")
        self.refuses("a MATLAB object", "solve", "f.mat:title")

    def test_sizes_that_a_small_file_only_declares(self):
        def limit_memory():
            resource.setrlimit(resource.RLIMIT_DATA, (2 ** 30, 2 ** 30))

        huge = 2 ** 31 - 1
        short = variable("A", DOUBLE_CLASS, (40000, 40000), numbers(DOUBLE, [1, 2]))
        packed = zlib.compress(short)
        for content, cause in (
                (variable("A", DOUBLE_CLASS, (3, 3), numbers(DOUBLE, range(8))), "is 3 x 3, but has 8 values"),
                (variable("A", DOUBLE_CLASS, (3, 3), numbers(DOUBLE, range(10))), "is 3 x 3, but has 10 values"),
                (short, "but has 2 values"),
                (struct.pack("<2I", COMPRESSED, len(packed)) + packed, "but has 2 values"),
                (variable("A", DOUBLE_CLASS, (3, 3), struct.pack("<2I", DOUBLE, huge)), "ends too soon"),
                (variable("A", SPARSE_CLASS, (huge, 1), numbers(INT32, [0]), numbers(INT32, [0, 1]),
                          numbers(DOUBLE, [1]), room=huge), "nearly all is empty"),
                (variable("s", STRUCT_CLASS, (huge, 1), numbers(INT32, [2]), element(INT8, b"A\0")), "no array")):
            write_mat(content)
            self.refuses(cause, "solve", "f.mat", preexec_fn=limit_memory)


main()
