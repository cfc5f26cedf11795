"""The wave from a point source in an open cube: a complex system. The argument is the cimmino program."""

import subprocess
import sys
import tempfile

import cimmino
import numpy as np
import scipy.io

with tempfile.TemporaryDirectory() as folder:
    subprocess.run([sys.argv[1], "generate", "scatter3d:15", "--output", f"{folder}/A.mtx"], check=True)
    A = scipy.io.mmread(f"{folder}/A.mtx")

source = np.zeros(15 ** 3)
source[15 ** 3 // 2] = 1

wave, result = cimmino.solve(A, source)
print(f"{result.status} by {result.plan[-1]['form']}; the wave at the source is {wave[15 ** 3 // 2]:.3f}")
assert np.linalg.norm(A @ wave - source) <= 1e-8
