"""The systems of the data folder's everyday/."""

import subprocess
import sys

import finite_elements
from bench import Bench, Problem


def system(bench: Bench, name: str) -> Problem:
    """Made when it is first needed."""
    if name in finite_elements.MID_SIZE:
        return finite_elements.system(bench, name)
    stem = bench.options.work / name
    if not stem.with_suffix(".npz").exists():
        subprocess.run([sys.executable, bench.options.data / "everyday/make.py", stem.parent, name], check=True,
                       stdout=subprocess.DEVNULL)
    return Problem(name, f"{stem}.npz", rhs=f"{stem}_b.npy")


def is_chosen(bench: Bench, name: str) -> bool:
    return not bench.options.only or name in bench.options.only
