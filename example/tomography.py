"""Recovers a disc from noisy parallel rays, by least squares. The argument is the cimmino program."""

import subprocess
import sys
import tempfile

import cimmino
import numpy as np
import scipy.io

with tempfile.TemporaryDirectory() as folder:
    subprocess.run([sys.argv[1], "generate", "tomography:32", "--output", f"{folder}/A.mtx"], check=True)
    A = scipy.io.mmread(f"{folder}/A.mtx")

i, j = np.mgrid[:32, :32]
image = (np.hypot(i - 12, j - 18) < 8).ravel()
rays = A @ image + 1e-3 * np.random.default_rng(1).standard_normal(A.shape[0])

x, result = cimmino.solve(A, rays)
print(f"{result.status}, with a normal residual of {result.normal_residual:.1e}")
assert np.array_equal(x > 0.5, image)
