"""Installs the Python package with pip into ordinary virtual environments, and uses it outside the checkout.

The library comes from the build folder that CIMMINO_BUILD names, so that nothing is compiled again.
"""

import importlib.util
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
REUSE = "--config-settings=build-dir=" + os.environ["CIMMINO_BUILD"]
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | {
    "PIP_NO_INDEX": "1", "PIP_DISABLE_PIP_VERSION_CHECK": "1", "PIP_NO_CACHE_DIR": "1", "PYTHONDONTWRITEBYTECODE": "1"}
SOLVE = """
import sys, numpy, scipy.sparse, cimmino
A = scipy.sparse.diags([-1.5, 3 + 1j, -0.5], [-1, 0, 1], shape=(200, 200), format="csr")
b = A @ numpy.ones(200)
assert abs(cimmino.solve(A, b)[0] - 1).max() < 1e-6
assert all(sys.prefix in line for line in open("/proc/self/maps") if "libcimmino" in line or "cimmino/_core" in line)
"""


def run(*command, succeeds=True, **environment):
    done = subprocess.run(command, env=ENVIRONMENT | environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          text=True)
    assert (done.returncode == 0) == succeeds, done.stdout
    return done.stdout


def pip(*arguments, **options):
    return run("env/bin/python", "-m", "pip", *arguments, **options)


class Pip(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        folder = tempfile.TemporaryDirectory()
        cls.addClassCleanup(folder.cleanup)
        os.chdir(folder.name)
        run(sys.executable, "-m", "venv", "env")
        cls.site = next(Path("env").glob("lib/*/site-packages"))
        for name in ("numpy", "scipy", "mpi4py"):  # In place of those from an index.
            for path in Path(importlib.util.find_spec(name).origin).parents[1].glob(f"{name}*"):
                (cls.site / path.name).symlink_to(path)
        pip("wheel", "--no-deps", REUSE, SOURCE)
        pip("install", *Path().glob("*.whl"))

    def test_alone_and_with_workers(self):
        run("env/bin/python", "-c", SOLVE + "assert cimmino.solve(A, b, workers=2)[1].ranks == 2")

    def test_beside_mpi4py(self):
        halves = "rows = slice(100 * MPI.COMM_WORLD.rank, 100 * MPI.COMM_WORLD.rank + 100)\n" \
                 "assert abs(cimmino.solve(A[rows], b[rows], comm=MPI.COMM_WORLD)[0] - 1).max() < 1e-6"
        for first in ("from mpi4py import MPI", "import cimmino; from mpi4py import MPI"):
            run(os.environ["MPIEXEC"], "-n", "2", "env/bin/python", "-c", first + SOLVE + halves)
        other = "from mpi4py import MPI; MPI.Get_library_version = lambda: 'MPICH Version: 4.2'"
        told = run("env/bin/python", "-c", other + SOLVE + "cimmino.solve(A, b, comm=MPI.COMM_WORLD)", succeeds=False)
        self.assertIn("mpi4py uses MPICH Version: 4.2, but", told)

    def test_a_python_with_its_own_blas_has_both_halves_loaded_first(self):
        Path("own/lib").mkdir(parents=True)
        for name in ("libblas.so.3", "liblapack.so.3"):
            Path("own/lib", name).touch()
        run("env/bin/python", "-c", """
import sys, ctypes
loaded = []
sys.addaudithook(lambda event, values: event in ("ctypes.dlopen", "import") and loaded.append(values[0]))
import sysconfig; sysconfig.get_config_vars(); sys.base_prefix = "own"
import cimmino
assert loaded.index("libblas.so.3") < loaded.index("liblapack.so.3") < loaded.index("cimmino._core")""")

    def test_a_python_with_its_own_mpi_gets_ours_or_is_told_the_way_out(self):
        Path("other/lib").mkdir(parents=True)
        Path("other/lib/libmpi.so.40").touch()
        start = "import sys, ctypes, sysconfig; sysconfig.get_config_vars(); sys.base_prefix = 'other'"
        run("env/bin/python", "-c", start + """
loaded = []
sys.addaudithook(lambda event, values: event in ("ctypes.dlopen", "import") and loaded.append(str(values[0])))
import cimmino
assert any("/libmpi.so" in name for name in loaded[:loaded.index("cimmino._core")])
started = ctypes.c_int()
ctypes.CDLL(cimmino._core.__file__).MPI_Initialized(ctypes.byref(started))
assert not started and cimmino.solve([[2]], [1])[1].converged""")
        library = next(self.site.glob("cimmino/lib/libcimmino.so*"))
        original = library.read_bytes()
        self.addCleanup(library.write_bytes, original)
        library.write_bytes(original.replace(b"ompi_mpi_comm_self\0", b"ompi_mpi_comm_lost\0"))
        self.assertIn("Import cimmino before", run("env/bin/python", "-c", start + "; import cimmino", succeeds=False))

    def test_a_missing_library_names_the_command(self):
        library = next(self.site.glob("cimmino/lib/libcimmino.so*"))
        original = library.read_bytes()
        self.addCleanup(library.write_bytes, original)
        library.write_bytes(original.replace(b"libmetis.so", b"libmetiz.so"))
        self.assertRegex(run("env/bin/python", "-c", "import cimmino", succeeds=False),
                         r"libmetiz[^$]*sudo apt-get install .*libmetis-dev")

    def test_an_sdist_configures_or_names_the_command(self):
        run(sys.executable, "-c", "import wheel_backend; wheel_backend.build_sdist('.')",
            PYTHONPATH=str(SOURCE / "cmake"))
        sdist = next(Path().glob("*.tar.gz"))
        told = pip("wheel", "--no-deps", sdist, succeeds=False, CMAKE_ARGS="-DCMAKE_DISABLE_FIND_PACKAGE_Trilinos=ON")
        self.assertRegex(told, "sudo apt-get install .*trilinos-all-dev")
        run("tar", "-xf", sdist)
        run("cmake", "-S", sdist.name.removesuffix(".tar.gz"), "-B", "build", "-DCimmino_BUILD_TESTS=OFF",
            "-DCimmino_BUILD_FORTRAN=OFF")


unittest.main()
