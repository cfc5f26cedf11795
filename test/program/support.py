"""Runs the program as a user would, in a scratch folder."""

import json
import math
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

PROGRAM = os.environ["CIMMINO"]
DATA = Path(os.environ["CIMMINO_DATA"])
BANNER = "%%MatrixMarket matrix coordinate real general\n"
SMALL = "gallery:convection2d:12"


def numbers(path):
    """The lines of a Matrix Market file, after its sizes."""
    lines = [line.split() for line in Path(path).read_text().splitlines() if not line.startswith("%")]
    return [[float(word) for word in line] for line in lines[1:]]


def vector(path):
    return [value for value, in numbers(path)]


def residual(matrix, x, b):
    r = list(b)
    for i, j, value in numbers(matrix):
        r[int(i) - 1] -= value * x[int(j) - 1]
    return math.hypot(*r) / math.hypot(*b)


class ProgramTest(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        os.chdir(folder.name)

    def command(self, arguments, ranks=1):
        return ([os.environ["MPIEXEC"], "-n", str(ranks)] if ranks > 1 else []) + [PROGRAM, *map(str, arguments)]

    def run_program(self, *arguments, status=0, ranks=1, **options):
        done = subprocess.run(self.command(arguments, ranks), capture_output=True, text=True, errors="replace",
                              timeout=120, **options)
        self.assertEqual(done.returncode, status, done.stdout + done.stderr)
        return done

    def report(self, *arguments, **options):
        self.run_program(*arguments, "--report", "report.json", **options)
        return json.loads(Path("report.json").read_text())

    def refuses(self, message, *arguments, status=2, ranks=1, **options):
        errors = self.run_program(*arguments, status=status, ranks=ranks, **options).stderr
        self.assertIn(message, errors)
        self.assertEqual(errors.count("cimmino: "), 1)


def main(needs_data=False):
    if needs_data and not (DATA / "formats").is_dir():
        sys.exit(77)
    unittest.main()
