"""Real systems: from plain Python beside six desktop solvers, and with each of our own direct solvers."""

import csv
from dataclasses import dataclass
from functools import partial
from typing import Iterator

from bench import Bench, Record, heading, mean, row, summary
from direct import python
from systems import is_chosen

DIRECT_PEERS = "cholmod pardiso klu umfpack superlu".split()
TIMES = ("first", "update", "again")
RATIOS = ("First solve", "First solve, beside the direct peers", "New values", "One more right-hand side")
# A peer that has not ended after so many times the best first solve can win none of the three times.
PATIENCE, START_SECONDS = 30, 3


@dataclass
class Comparison:
    name: str
    ours: Record
    peers: list[Record]

    def best(self, time: str, only_direct: bool = False) -> Record:
        timed = [peer for peer in self.peers if time in peer and (peer["method"] in DIRECT_PEERS or not only_direct)]
        return min(timed, key=lambda peer: float(peer[time]), default={})

    def ratio(self, time: str, only_direct: bool = False) -> list[float]:
        """Ours over the best peer's, or nothing."""
        best = self.best(time, only_direct)
        return [self.ours[time] / best[time]] if best and self.ours.get("solved") and time in self.ours else []


def run(bench: Bench, name: str, method: str, limit: float) -> Record:
    arguments = bench.options.data / "real/peer.py", bench.options.data / "real" / name, method
    if method == "cimmino":
        return python(bench, *arguments)
    return python(bench, *arguments, program=f"{bench.options.peers}/bin/python", limit=limit)


def least_times(records: list[Record]) -> Record:
    return records[0] | {time: min(record[time] for record in records if time in record)
                         for time in TIMES if time in records[0]}


def compare(bench: Bench, name: str) -> Comparison:
    """Every peer runs once. Those that are best at something then take turns with us."""
    found = Comparison(name, {}, [])
    for method in DIRECT_PEERS + ["jacobi"]:
        fastest = found.best("first").get("first", bench.options.limit)
        record = run(bench, name, method, min(bench.options.limit, START_SECONDS + PATIENCE * fastest))
        found.peers += [record] if record.get("solved") else []
    winners = {found.best(time, only_direct).get("method") for time in TIMES for only_direct in (False, True)}
    runs = {method: partial(run, bench, name, method, bench.options.limit)
            for method in ["cimmino"] + [peer["method"] for peer in found.peers if peer["method"] in winners]}
    turns = [{method: again() for method, again in runs.items()} for _ in range(bench.options.repeats)]
    ours, *peers = (least_times([turn[method] for turn in turns]) for method in runs)
    return Comparison(name, ours, [peer for peer in peers if peer.get("solved")])


def real(bench: Bench) -> Iterator[str]:
    """a first solve, new values and one more right-hand side on real systems, over the best peer's time"""
    with open(bench.options.data / "real/index.tsv", encoding="utf-8") as index:
        names = [line["name"] for line in csv.DictReader(index, delimiter="\t") if is_chosen(bench, line["name"])]
    yield heading("System", "Plans", "Seconds", "Best peer", *RATIOS)
    columns = (("first", False), ("first", True), ("update", False), ("again", False))
    ratios: list[list[float]] = [[] for _ in columns]
    for found in (compare(bench, name) for name in names):
        plans = ", ".join(solver or method for method, solver, _ in found.ours.get("plan", []))
        own = [found.ratio(*column) for column in columns]
        ratios = [earlier + new for earlier, new in zip(ratios, own)]
        yield row(found.name, plans, found.ours["first"] if found.ours.get("solved") else "fails",
                  found.best("first").get("method", ""), *map(mean, own))
    yield from summary(dict(zip(RATIOS, ratios)))


def solvers(bench: Bench) -> Iterator[str]:
    """one exact block of each real matrix on one rank, with MUMPS and KLU2 over the supernodal solver"""
    fixed = "Strategy=One Block", "Projection/Precision=Double", "Projection/Compression=0"
    solve = partial(bench.within(60).once, "cimmino", ranks=1)  # KLU2 takes many minutes on a large front.
    runs = [bench.fastest(*(partial(solve, problem, *fixed, f"Projection/Solver={solver}")
                            for solver in ("Supernodal", "MUMPS", "KLU2")))
            for problem in bench.problems("core") + bench.problems("hard")]
    yield from summary({f"{solver} over Supernodal": [run[place]["seconds"] / run[0]["seconds"] for run in runs
                                                      if run[0]["converged"] and run[place]["converged"]]
                        for place, solver in enumerate(("MUMPS", "KLU2"), 1)})
