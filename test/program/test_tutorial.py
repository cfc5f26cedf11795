"""Runs the commands and the code of doc/tutorial.md in order, and compares the output that it shows."""

import gzip
import importlib.util
import os
import re
import subprocess
import sys
import tarfile
from pathlib import Path

from support import DATA, PROGRAM, ProgramTest, main

PAGE = Path(__file__).resolve().parents[2] / "doc/tutorial.md"


def without_figures(text):
    return [re.sub(r"\d[\d.e+-]*", "0", " ".join(line.split())) for line in text.splitlines()]


class Tutorial(ProgramTest):
    def test_every_step(self):
        with tarfile.open("GT01R.tar.gz", "w:gz", compresslevel=1) as archive:  # As the collection packs it.
            for name in ("GT01R.mtx", "GT01R_b.mtx"):
                Path(name).write_bytes(gzip.decompress((DATA / f"matrices/{name}.gz").read_bytes()))
                archive.add(name, f"GT01R/{name}")
                Path(name).unlink()
        os.environ["PATH"] = f"{Path(PROGRAM).parent}:{os.environ['PATH']}"
        steps = re.findall(r"```(sh|python)\n(.*?)```(?:\s*```text\n(.*?)```)?", PAGE.read_text(), re.S)
        variables = {}
        for language, code, shown in steps:
            if language == "python":
                exec(code, variables)
                continue
            done = subprocess.run(["bash", "-ec", code], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
            self.assertEqual(done.returncode != 0, shown.startswith("cimmino: "), done.stdout)
            for line in without_figures(shown):
                self.assertIn(line, without_figures(done.stdout))
        for picture in ("blocks.png", "heatmap.png", "history.png"):
            self.assertEqual(Path(picture).read_bytes()[1:4], b"PNG")
        self.assertTrue(variables["result"].converged)


if importlib.util.find_spec("cimmino") is None:
    sys.exit(77)
main(needs_data=True)
