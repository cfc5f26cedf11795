"""Factors on disk, under the parameter Scratch Folder."""

import os
import resource
import signal
import subprocess
import time
from pathlib import Path

from support import ProgramTest, main

WAVES = "gallery:helmholtz3d:30"
ONE_BLOCK = ("--blocks", 1)
SCRATCH = ("--set", "Scratch Folder=my scratch")


def files():
    return [name for _, _, names in os.walk("my scratch") for name in names]


def becomes_true(condition, seconds=60):
    end = time.monotonic() + seconds
    while not condition() and time.monotonic() < end:
        time.sleep(0.002)
    return time.monotonic() < end


class Scratch(ProgramTest):
    def setUp(self):
        super().setUp()
        os.mkdir("my scratch")

    def tight(self, *arguments, ranks=1):
        """Arguments with a budget a little below what the factors need in memory."""
        arguments = (*arguments, *ONE_BLOCK, "--set", "Projection/Compression=0", *["--ranks", 1] * (ranks == 1))
        needed = self.report("solve", *arguments, ranks=ranks)["forecast_memory_mb"]
        return ("solve", *arguments, "--set", f"Memory Budget={0.9 * needed}")

    def test_factors_that_do_not_fit_go_to_disk_only_with_a_folder(self):
        for matrix, precision, ranks in ((WAVES, "Double", 2), ("gallery:convection3d:26", "Double", 1),
                                         ("gallery:scatter3d:26", "Single", 1)):
            with self.subTest(matrix=matrix, precision=precision):
                arguments = self.tight(matrix, "--set", f"Projection/Precision={precision}", ranks=ranks)
                self.refuses("Scratch Folder", *arguments, ranks=ranks)
                if ranks > 1:
                    self.refuses("cannot write", *arguments, "--set", "Scratch Folder=missing", ranks=ranks)
                report = self.report(*arguments, *SCRATCH, ranks=ranks)
                self.assertEqual(report["plan"][-1]["solver"], "MUMPS, out of core")
                self.assertLess(report["relative_residual"], 1e-8)
                self.assertEqual(os.listdir("my scratch"), [])

    def test_factors_that_fit_stay_in_memory(self):
        before = os.stat("my scratch").st_mtime_ns
        # Only MUMPS could use the folder, and on 2 ranks it is sure to be the solver.
        self.assertEqual(self.report("solve", WAVES, *ONE_BLOCK, *SCRATCH, ranks=2)["plan"][-1]["solver"], "MUMPS")
        self.assertEqual(os.stat("my scratch").st_mtime_ns, before)

    def test_folder_that_cannot_be_used_is_named(self):
        Path("file").touch()
        arguments = self.tight(WAVES, "--set", "Projection/Precision=Double")
        for folder in ("missing", "file", "x" * 250):
            self.refuses(f'Scratch Folder "{folder}"', *arguments, "--set", f"Scratch Folder={folder}")

    def test_failed_write_is_a_clear_error(self):
        def limit_files():
            signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
            resource.setrlimit(resource.RLIMIT_FSIZE, (12 << 20, 12 << 20))
        arguments = self.tight(WAVES, "--set", "Projection/Precision=Double")
        self.refuses("the disk is full", *arguments, *SCRATCH, status=3, preexec_fn=limit_files)
        self.assertEqual(os.listdir("my scratch"), [])

    def test_files_are_removed_when_the_program_is_stopped_or_killed(self):
        arguments = self.tight(WAVES, "--set", "Projection/Precision=Double")
        for number in (signal.SIGTERM, signal.SIGKILL):
            with subprocess.Popen(self.command([*arguments, *SCRATCH]), stdout=subprocess.DEVNULL,
                                  stderr=subprocess.DEVNULL) as process:
                self.assertTrue(becomes_true(files))
                process.send_signal(number)
            self.assertTrue(becomes_true(lambda: not os.listdir("my scratch")), number)


main()
