"""Fits the compiled module to the libraries around it, or explains why it does not fit."""

import contextlib
import ctypes
import functools
import importlib.util
import re
import subprocess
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


def has_own_mpi() -> bool:
    return any(Path(sys.base_prefix, "lib").glob("libmpi.so.*"))


def load_built_mpi() -> None:
    """Loads the MPI that the module was built on, where Python brings another whose libraries have the same names.

    Such a Python looks in its own folder first, and the module would get a mixture of the two.
    """
    if not has_own_mpi():
        return
    module = importlib.util.find_spec(f"{__package__}._core")
    with contextlib.suppress(OSError):
        if module is None or "/libmpi.so" in Path("/proc/self/maps").read_text():
            return
        needed = subprocess.run(["ldd", str(module.origin)], capture_output=True, text=True).stdout
        for name in ("open-pal", "open-rte", "mpi", r"mpi_\w+"):  # Each needs those before it.
            for path in re.findall(rf"lib{name}\.so\S* => (/.*) \(", needed):
                ctypes.CDLL(path)


def explained(error: ImportError) -> ImportError:
    """Adds the way out, if the module lacks a shared library or has met the wrong one."""
    if has_own_mpi() and re.search("mpi.*undefined symbol|undefined symbol.*mpi", str(error), re.IGNORECASE):
        return ImportError(f"{error}\nThis environment has an MPI library of its own, which was loaded in place of the "
                           "one that Cimmino was built on. Import cimmino before any package that uses MPI, or remove "
                           "the environment's MPI and build mpi4py on the system's with: "
                           "pip install --force-reinstall --no-binary mpi4py mpi4py")
    # A wheel records the command that installs the libraries.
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


@functools.cache
def shares_mpi_with(module: str) -> bool:
    """Whether that compiled module calls the very MPI library that ours does."""
    theirs, ours = (getattr(ctypes.CDLL(file), "MPI_Init", None)
                    for file in (module, sys.modules[f"{__package__}._core"].__file__))
    return len({init and ctypes.cast(init, ctypes.c_void_p).value for init in (theirs, ours)}) == 1
