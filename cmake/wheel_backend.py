"""Lets pip build the Python package with nothing from an index: CMake builds it, and this packs it (PEP 517).

CMAKE_ARGS in the environment goes to CMake. The setting `build-dir` names a build folder to use and to keep.
"""

import base64
import hashlib
import io
import os
import re
import shlex
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import zipfile
from pathlib import Path
from typing import Mapping

Settings = Mapping[str, str] | None

SOURCE = Path(__file__).resolve().parent.parent
VERSION = re.findall(r"project\(Cimmino VERSION (\S+)", (SOURCE / "CMakeLists.txt").read_text())[0]
PACKAGES = re.findall(r"for_pip=\(([^)]*)\)", (SOURCE / "cmake/install-packages").read_text())[0].split()
INSTALL_COMMAND = "sudo apt-get install " + " ".join(PACKAGES)
NAME = f"cimmino-{VERSION}"
PYTHON = f"cp{sys.version_info.major}{sys.version_info.minor}"
TAG = f"{PYTHON}-{PYTHON}{sys.abiflags}-{re.sub('[-.]', '_', sysconfig.get_platform())}"
METADATA = {
    "METADATA": f"""Metadata-Version: 2.1
Name: cimmino
Version: {VERSION}
Summary: Block Cimmino solver for large sparse systems
Requires-Python: >=3.10
Requires-Dist: numpy
Requires-Dist: scipy
""",
    "WHEEL": f"Wheel-Version: 1.0\nGenerator: cimmino\nRoot-Is-Purelib: false\nTag: {TAG}\n"}


def cmake(*arguments: object) -> bool:
    """The environment's own programs come last: an MPI among them is not the one that Trilinos was built on."""
    own = {Path(sys.prefix), Path(sys.base_prefix), Path(os.environ.get("CONDA_PREFIX", sys.prefix))} - {Path("/usr")}
    path = sorted(os.get_exec_path(), key=lambda folder: Path(folder).parent in own)
    try:
        return subprocess.call(["cmake", *map(str, arguments)], env=os.environ | {"PATH": os.pathsep.join(path)}) == 0
    except FileNotFoundError:
        return False


def configure(build: Path) -> None:
    is_configured = cmake("-S", SOURCE, "-B", build, f"-DPython_EXECUTABLE={sys.executable}",
                          *(f"-DCimmino_BUILD_{part}=OFF" for part in ("PROGRAM", "TESTS", "FORTRAN")),
                          *shlex.split(os.environ.get("CMAKE_ARGS", "")))
    if not is_configured or not (build / "python").is_dir():
        sys.exit(f"Cimmino needs tools or libraries that were not found. On Debian, this installs them:\n\n"
                 f"    {INSTALL_COMMAND}\n")


def install(build: Path, prefix: Path) -> None:
    if not (build / "python").is_dir():
        configure(build)
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    jobs = max(1, min(len(os.sched_getaffinity(0)), memory // 2 ** 31))  # A compiler takes up to 2 GB.
    if not (cmake("--build", build, "--target", "CimminoPython", "--parallel", jobs)
            and cmake("--install", build, "--component", "wheel", "--prefix", prefix, "--strip")):
        sys.exit("Cimmino could not be built; the cause is above.")
    if not (prefix / f"cimmino/_core{sysconfig.get_config_var('EXT_SUFFIX')}").exists():
        sys.exit(f"{build} is configured for another version of Python; name another build-dir, or none.")
    (prefix / "cimmino/install-command.txt").write_text(INSTALL_COMMAND)
    # A wheel cannot hold links, so the library takes the name by which it is loaded.
    for link in [path for path in prefix.rglob("*") if path.is_symlink()]:
        link.resolve().replace(link)


def prepare_metadata_for_build_wheel(metadata_directory: str, config_settings: Settings = None) -> str:
    """With this, pip resolves NumPy and SciPy before the long build."""
    folder = Path(metadata_directory, f"{NAME}.dist-info")
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in METADATA.items():
        (folder / name).write_text(content)
    return folder.name


def build_wheel(wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None) -> str:
    packed = Path(wheel_directory, f"{NAME}-{TAG}.whl")
    with tempfile.TemporaryDirectory() as work:
        prefix = Path(work, "prefix")
        install(Path((config_settings or {}).get("build-dir", f"{work}/build")).resolve(), prefix)
        record_name = f"{prepare_metadata_for_build_wheel(str(prefix))}/RECORD"
        record = ""
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as wheel:
            for path in sorted(filter(Path.is_file, prefix.rglob("*"))):
                wheel.write(path, path.relative_to(prefix))
                digest = base64.urlsafe_b64encode(hashlib.sha256(path.read_bytes()).digest()).decode().rstrip("=")
                record += f"{path.relative_to(prefix)},sha256={digest},{path.stat().st_size}\n"
            wheel.writestr(record_name, f"{record}{record_name},,\n")
    return packed.name


def build_sdist(sdist_directory: str, config_settings: Settings = None) -> str:
    packed = Path(sdist_directory, f"{NAME}.tar.gz")
    with tarfile.open(packed, "w:gz") as archive:
        for part in ("CITATION.cff", "CMakeLists.txt", "README.md", "pyproject.toml", "cmake", "doc", "src"):
            archive.add(SOURCE / part, f"{NAME}/{part}",
                        filter=lambda item: None if "__pycache__" in item.name else item)
        content = METADATA["METADATA"].encode()
        info = tarfile.TarInfo(f"{NAME}/PKG-INFO")
        info.size, info.mtime = len(content), int((SOURCE / "CMakeLists.txt").stat().st_mtime)
        archive.addfile(info, io.BytesIO(content))
    return packed.name
