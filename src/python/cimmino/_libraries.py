"""Fits the compiled module to the libraries around it, or explains why it does not fit."""

import contextlib
import ctypes
import functools
import sys
from pathlib import Path


def load_own_blas() -> None:
    """Loads the BLAS and the LAPACK of a Python that brings its own, as conda's does, ahead of the compiled module.

    Otherwise the module gets that BLAS with Debian's LAPACK, which calls private routines of its own OpenBLAS, and
    crashes in those of another version. They are asked for by the bare names that the module will ask for.
    """
    names = "libblas.so.3", "liblapack.so.3"
    if all(Path(sys.base_prefix, "lib", name).exists() for name in names):
        for name in names:
            with contextlib.suppress(OSError):
                ctypes.CDLL(name)


def explained(error: ImportError) -> ImportError:
    """Adds the way out, if the module lacks a shared library. A wheel records the command that installs them."""
    command = Path(__file__).with_name("install-command.txt")
    if "cannot open shared object file" not in str(error) or not command.exists():
        return error
    return ImportError(f"{error}\nCimmino needs the system's libraries. On the release of Debian that it was built on, "
                       f"this installs them:\n\n    {command.read_text()}\n")


@functools.cache
def own_mpi() -> str:
    version = ctypes.create_string_buffer(8192)  # The longest that any MPI allows.
    module = ctypes.CDLL(sys.modules[f"{__package__}._core"].__file__)
    module.MPI_Get_library_version(version, ctypes.byref(ctypes.c_int()))
    return version.value.decode(errors="replace")


def require_same_mpi() -> None:
    """A communicator of another MPI library would mean nothing to ours."""
    mpi4py = sys.modules.get("mpi4py.MPI")
    if mpi4py is None:
        return
    theirs, ours = (" ".join(text.strip("\0").split()[:3]) for text in (mpi4py.Get_library_version(), own_mpi()))
    if theirs != ours:
        raise ValueError(f"mpi4py uses {theirs.rstrip(',')}, but Cimmino uses {ours.rstrip(',')}; leave out comm, or "
                         "build mpi4py on Cimmino's MPI with: pip install --force-reinstall --no-binary mpi4py mpi4py")
