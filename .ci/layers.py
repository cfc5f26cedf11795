"""Fails on an include that goes against the order of the library's folders."""

import re
import sys
from pathlib import Path

LIBRARY = Path(__file__).resolve().parents[1] / "src/Cimmino"
ORDER = ["core", "platform", "parallel", "linalg", "graph", "supernodal", "direct", "scaling", "partition", "inverse",
         "iteration", "accuracy", "projection", "multigrid", "smoothed", "planning", "strategies", "parameters",
         "pipeline", ".", "adapters", "analysis"]
ALLOWED = {folder: ORDER[:place + 1] for place, folder in enumerate(ORDER)}
ALLOWED["io"] = ALLOWED["linalg"] + ["io"]
ALLOWED["analysis"].append("io")
ALLOWED["multigrid"].remove("projection")
ALLOWED["smoothed"].remove("projection")
# Of the folder on the right, the one on the left may include only that header.
ONLY = {("iteration", "inverse"): "Inverse.hpp", ("accuracy", "inverse"): "Inverse.hpp",
        ("strategies", "strategies"): "Strategies.hpp"}


def may_include(folder: str, header: Path) -> bool:
    return str(header.parent) in ALLOWED[folder] and ONLY.get((folder, str(header.parent))) in (None, header.name)


faults = [f"{path}: may not include {name}"
          for path in sorted(LIBRARY.rglob("*pp"))
          for name in re.findall(r'#include ["<]Cimmino/(\S+)[">]', path.read_text())
          if not may_include(str(path.parent.relative_to(LIBRARY)), Path(name))]
sys.exit("\n".join(faults) or None)
