"""Lets pip build the Python module, with no package index: CMake builds it, and this packs the wheel (PEP 517)."""

import base64
import hashlib
import os
import re
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import zipfile
from pathlib import Path

SOURCE = Path(__file__).resolve().parent.parent
VERSION = re.findall(r"project\(Cimmino VERSION (\S+)", (SOURCE / "CMakeLists.txt").read_text())[0]
NAME = f"cimmino-{VERSION}"
METADATA = f"""Metadata-Version: 2.1
Name: cimmino
Version: {VERSION}
Summary: Block Cimmino solver for large sparse systems
Requires-Python: >=3.10
Requires-Dist: numpy
Requires-Dist: scipy
"""


def built_files(work: Path) -> dict[str, bytes]:
    """The package, with the library inside it."""
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    jobs = max(1, min(len(os.sched_getaffinity(0)), memory // 2 ** 31))  # A compiler takes up to 2 GB.
    build, prefix = work / "build", work / "prefix"
    subprocess.run(["cmake", "-S", SOURCE, "-B", build, "-DCimmino_BUILD_PROGRAM=OFF", "-DCimmino_BUILD_TESTS=OFF",
                    f"-DPython_EXECUTABLE={sys.executable}", f"-DCMAKE_INSTALL_PREFIX={prefix}",
                    "-DCMAKE_INSTALL_LIBDIR=cimmino/lib", "-DCimmino_INSTALL_PYTHONDIR=."], check=True)
    subprocess.run(["cmake", "--build", build, "--target", "CimminoPython", "--parallel", str(jobs)], check=True)
    subprocess.run(["cmake", "--install", build, "--strip"], check=True)
    library = sorted((prefix / "cimmino/lib").glob("libcimmino.so.*"))[0]  # The link that bears its soname.
    paths = [library, *(path for path in (prefix / "cimmino").iterdir() if path.is_file())]
    return {str(path.relative_to(prefix)): path.read_bytes() for path in paths}


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    python = f"cp{sys.version_info.major}{sys.version_info.minor}"
    tag = f"{python}-{python}{sys.abiflags}-{re.sub('[-.]', '_', sysconfig.get_platform())}"
    with tempfile.TemporaryDirectory() as work:
        files = built_files(Path(work))
    files[f"{NAME}.dist-info/METADATA"] = METADATA.encode()
    files[f"{NAME}.dist-info/WHEEL"] = f"Wheel-Version: 1.0\nRoot-Is-Purelib: false\nTag: {tag}\n".encode()
    record = ""
    with zipfile.ZipFile(Path(wheel_directory, f"{NAME}-{tag}.whl"), "w", zipfile.ZIP_DEFLATED) as wheel:
        for path, content in files.items():
            wheel.writestr(path, content)
            digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
            record += f"{path},sha256={digest},{len(content)}\n"
        wheel.writestr(f"{NAME}.dist-info/RECORD", f"{record}{NAME}.dist-info/RECORD,,\n")
    return f"{NAME}-{tag}.whl"


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    packed = Path(sdist_directory, f"{NAME}.tar.gz")
    with tarfile.open(packed, "w:gz") as archive, tempfile.NamedTemporaryFile() as info:
        for part in ("CMakeLists.txt", "README.md", "pyproject.toml", "cmake", "doc", "src"):
            archive.add(SOURCE / part, f"{NAME}/{part}")
        Path(info.name).write_text(METADATA)
        archive.add(info.name, f"{NAME}/PKG-INFO")
    return packed.name
