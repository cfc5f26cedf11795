"""Fails on an include that goes against the order of the library's folders."""

import re
import sys
from pathlib import Path

LIBRARY = Path(__file__).resolve().parents[1] / "src/Cimmino"
ORDER = ["core", "platform", "parallel", "linalg", "graph", "direct", "scaling", "partition", "projection", "multigrid",
         "iteration", "parameters", "planning", "strategies", "pipeline", ".", "adapters", "analysis"]
ALLOWED = {folder: ORDER[:place + 1] for place, folder in enumerate(ORDER)}
ALLOWED["io"] = ALLOWED["linalg"] + ["io"]
ALLOWED["analysis"].append("io")

faults = [f"{path}: may not include {name}"
          for path in sorted(LIBRARY.rglob("*pp"))
          for name in re.findall(r'#include ["<]Cimmino/(\S+)[">]', path.read_text())
          if str(Path(name).parent) not in ALLOWED[str(path.parent.relative_to(LIBRARY))]]
sys.exit("\n".join(faults) or None)
