"""What the first release accepted and wrote, in release1/, still works."""

import json
import re
from pathlib import Path
from xml.etree import ElementTree

from support import ProgramTest, main

STORED = Path(__file__).resolve().parent / "release1"
MATRIX = "gallery:convection2d:6"


def values(element, folder=""):
    found = set()
    for child in element:
        path = f"{folder}/{child.get('name')}"
        is_list = child.tag == "ParameterList"
        found |= values(child, path) if is_list else {(path, child.get("type"), child.get("value"))}
    return found


class Release1(ProgramTest):
    def covers(self, new, old):
        self.assertIs(type(new), type(old))
        for key in old if isinstance(old, dict) else []:
            self.covers(new[key], old[key])

    def test_parameter_files_open_whole(self):
        for name in ("default.xml", "paper.xml"):
            printed = ElementTree.fromstring(self.run_program("params", "--params", STORED / name).stdout)
            self.assertLessEqual(values(ElementTree.parse(STORED / name).getroot()), values(printed))

    def test_report_feeds_back_and_keeps_its_keys(self):
        old = json.loads((STORED / "solve.json").read_text())
        new = self.report("solve", MATRIX, "--params", STORED / "solve.json")
        self.covers(new, old)
        self.assertEqual((new["format"], new["blocks"], new["forms"]), (1, old["blocks"], old["forms"]))

    def test_partition_and_solution_open(self):
        self.run_program("partition", MATRIX, "--partition", STORED / "partition.txt", "--output", "again.txt")
        self.assertEqual(Path("again.txt").read_text(), (STORED / "partition.txt").read_text())
        self.assertEqual(self.report("solve", MATRIX, "--x0", STORED / "solution.mtx")["iterations"], 0)

    def test_commands_keep_their_flags_and_keys(self):
        for command, old in json.loads((STORED / "commands.json").read_text()).items():
            flags = re.findall("--[a-z0-9-]+", self.run_program(command, "--help").stdout)
            self.assertLessEqual(set(old["flags"]), set(flags))
            if "keys" in old:
                self.assertLessEqual(set(old["keys"]), set(self.report(command, MATRIX, "--blocks", 3)))


main()
