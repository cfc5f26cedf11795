"""Runs scripts in interpreters of their own, and looks at the processes that they start."""

import os
import re
import subprocess
import sys
import textwrap
import time
import unittest
from pathlib import Path

import numpy as np
import scipy.sparse as sp

HERE = Path(__file__).resolve().parent
PRELUDE = f"""
import os, signal, sys, threading, time, warnings
sys.path.insert(0, {str(HERE)!r})
import numpy as np
from processes import *
warnings.simplefilter("error", RuntimeWarning)
warnings.filterwarnings("ignore", ".*use of fork", DeprecationWarning)  # The tests fork beside threads on purpose.
"""
FACTORS = {"Partition/Number of Blocks": 1, "Projection/Precision": "Double"}
SWEEPS = {"Projection/Form": "Sweep"}


def line(n):
    return sp.diags([-3.0, 5.0, -1.0], [-1, 0, 1], shape=(n, n), format="csr")


def cube(n):
    """With FACTORS, a side of 56 takes many seconds."""
    return sp.kronsum(sp.kronsum(line(n), line(n)), line(n), format="csr")


def endless():
    """The arguments of a solve whose iteration would take minutes."""
    parameters = {"Partition/Number of Blocks": 300, "Iteration/Block Size": 1, "Projection/Form": "Gram"}
    return sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(30000, 30000)), np.ones(30000), None, None, parameters


def small_solve(_=None, **options):
    """The ranks that ran it."""
    import cimmino
    x, result = cimmino.solve(line(200), np.ones(200), **options)
    assert np.linalg.norm(line(200) @ x - 1) < 1e-6
    return result.ranks


def status_of(pid):
    """The fields of /proc/PID/stat from the state on; none if the process has gone."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return []


def is_alive(pid):
    return status_of(pid)[:1] not in ([], ["Z"])


def descendants(pid):
    """Parents come before their children."""
    children = [int(name) for name in os.listdir("/proc") if name.isdigit() and status_of(name)[1:2] == [str(pid)]]
    return [found for child in children if is_alive(child) for found in (child, *descendants(child))]


def processor_seconds(pids):
    return sum(int(ticks) for pid in pids for ticks in status_of(pid)[11:13]) / os.sysconf("SC_CLK_TCK")


def have_slept(pids, seen):
    """Whether they are asleep, and have not run since the last call with this dictionary."""
    now = {pid: [row for row in Path(f"/proc/{pid}/status").read_text().splitlines() if "ctxt_switches" in row]
           for pid in pids}
    unchanged = now == seen
    seen.update(now)
    return unchanged and all(status_of(pid)[0] == "S" for pid in pids)


def wait_until(condition, seconds=120):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "the wait did not end"
        time.sleep(0.02)


def busy_workers(pid, seconds=1.0):
    """The supervisor and its ranks, once they have worked for so long."""
    wait_until(lambda: processor_seconds(descendants(pid)) > seconds)
    return descendants(pid)


def listening(pids):
    """Where these processes take connections or datagrams: "loopback", or the kernel's form of another address."""
    opened = {os.readlink(link) for pid in pids for link in Path(f"/proc/{pid}/fd").iterdir()}
    rows = [row.split() for table in Path("/proc/net").glob("[tu][cd]p*") for row in table.read_text().splitlines()[1:]]
    loopback = "0100007F", "00000000000000000000000001000000"
    return {"loopback" if row[1].split(":")[0] in loopback else row[1] for row in rows
            if f"socket:[{row[9]}]" in opened}


def plain_environment(**changes):
    """Without the settings that the tests give to mpiexec."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("OMPI_", "PRTE_", "OMP_"))}
    return kept | changes


class ScriptTest(unittest.TestCase):
    def start(self, command, **options):
        """`command` is a list, or a Python script."""
        command = self.python(command) if isinstance(command, str) else command
        options.setdefault("env", plain_environment())
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        return process

    def python(self, script):
        return [sys.executable, "-B", "-c", PRELUDE + textwrap.dedent(script)]

    def finish(self, process, status=0, is_solving=False):
        """The output. A process that succeeds must have printed no error."""
        output, errors = process.communicate(timeout=200)
        if is_solving:  # Newer versions of Tpetra remark on a solver that is still in use at the exit.
            errors = re.sub(r".*Did a Tpetra object live past.*\n", "", errors)
        unexpected = errors if status == 0 or is_solving else ""
        self.assertEqual((process.returncode, unexpected), (status, ""), output + errors)
        return output.strip()

    def output(self, command, status=0, is_solving=False, **options):
        return self.finish(self.start(command, **options), status, is_solving)
