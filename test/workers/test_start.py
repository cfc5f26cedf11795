"""Starts the workers' ranks under another MPI, for which there is no Trilinos: test_start.py MPICXX."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "test/python"))
from processes import descendants, is_alive, listening, plain_environment  # noqa: E402

COMPILER = shutil.which(sys.argv.pop()) or sys.exit(77)
SOURCES = [ROOT / "test/workers/Meet.cpp", ROOT / "src/Cimmino/platform/Machine.cpp",
           *(ROOT / f"src/workers/{name}.cpp" for name in ("MpiStart", "program/Main", "program/Join", "program/Pmi"))]


class Start(unittest.TestCase):
    def test_the_ranks_meet_open_nothing_beyond_the_machine_and_end_when_dismissed(self):
        with tempfile.TemporaryDirectory() as folder:
            program = f"{folder}/worker"
            subprocess.run([COMPILER, "-std=c++17", f"-I{ROOT}/src", "-DCIMMINO_HAS_PMIX=0", *SOURCES, "-o", program,
                            "-pthread", "-ldl", "-rdynamic"], check=True)
            ours, theirs = socket.socketpair()
            with theirs:
                process = subprocess.Popen(["sh", "-c", 'exec "$0" 3 3<&0', program], stdin=theirs,
                                           env=plain_environment())
            with process, ours:
                ours.settimeout(60)
                self.assertEqual(ours.recv(100), b"6 3\n")
                ranks = descendants(process.pid)
                self.assertEqual(len(ranks), 3)
                self.assertLessEqual(listening([process.pid, *ranks]), {"loopback"})
            self.assertEqual((process.returncode, any(map(is_alive, ranks))), (os.EX_OK, False))


unittest.main()
