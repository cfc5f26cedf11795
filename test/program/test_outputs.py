import json
import os
import resource
import signal
import subprocess
import time
from pathlib import Path

from support import SMALL, ProgramTest, main, residual, vector


class Outputs(ProgramTest):
    def test_unwritable_path_is_found_before_anything_is_read(self):
        self.refuses("no/x.mtx: cannot be written", "solve", "absent.mtx", "--output", "no/x.mtx", ranks=2)
        self.refuses("cannot be written", "solve", "absent.mtx", "--report", ".")

    def test_input_is_never_overwritten(self):
        self.run_program("generate", "circuit:30", "--output", "a.mtx")
        before = Path("a.mtx").read_bytes()
        os.symlink("a.mtx", "link")
        for output in ("./a.mtx", "link"):
            self.refuses("is an input", "solve", "a.mtx", "--output", output)
        self.refuses("two outputs", "solve", "a.mtx", "--output", "x", "--report", "./x")
        self.assertEqual(Path("a.mtx").read_bytes(), before)

    def test_full_disk_is_an_error_and_keeps_the_old_file(self):
        self.refuses("No space left", "solve", SMALL, "--output", "/dev/full", status=3)
        Path("a.mtx").write_text("old")
        limit = 8 << 20
        self.refuses("a.mtx: cannot be written", "generate", "convection3d:50", "--output", "a.mtx", status=3,
                     preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)))
        self.assertEqual((os.listdir(), Path("a.mtx").read_text()), (["a.mtx"], "old"))

    def test_interrupt_writes_the_best_iterate(self):
        self.run_program("generate", "helmholtz2d:100", "--output", "a.mtx")
        Path("b.txt").write_text("1\n" * 10000)
        endless = ["solve", "a.mtx", "--rhs", "b.txt", "--blocks", 40, "--set", "Iteration/Method=Stationary",
                   "--set", "Iteration/Maximum Iterations=100000000", "--output", "x.mtx", "--report", "r.json"]
        with subprocess.Popen(self.command(endless), stdout=subprocess.DEVNULL) as process:
            def caught():
                status = Path(f"/proc/{process.pid}/status").read_text()
                return int(status.split("SigCgt:")[1].split()[0], 16) >> (signal.SIGINT - 1) & 1

            while not caught():
                time.sleep(0.05)
            time.sleep(1)
            process.send_signal(signal.SIGINT)
            self.assertEqual(process.wait(60), 1)
        report = json.loads(Path("r.json").read_text())
        self.assertEqual(report["status"], "interrupted")
        self.assertAlmostEqual(report["relative_residual"], residual("a.mtx", vector("x.mtx"), [1] * 10000))
        self.assertLessEqual(report["relative_residual"], min(report["history"]) * (1 + 1e-9))

    def test_odd_file_names_stay_text(self):
        name = 'a "b" <c>\\\n\udce9.mtx'
        self.run_program("generate", "circuit:30", "--output", name)
        report = self.report("solve", name, "--output", "x.mtx")
        self.assertEqual(report["matrix"], 'a "b" <c>\\\n\ufffd.mtx')
        self.assertEqual(self.report("solve", name, "--x0", "x.mtx")["iterations"], 0)


main()
