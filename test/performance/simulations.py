"""Whole simulations of the data folder's simulations/, beside PETSc's factorizations."""

from functools import partial
from typing import Iterator

from bench import Bench, Record, heading, mean, row
from direct import python
from systems import is_chosen

RUNS = "barrier-19 cavity2d-50 cavity3d-8 flow-120 newmark-18 heat-36".split()
PEERS = "chol lu lagged klu".split()
# A peer that takes so many times as long as the best before it, assembly included, is stopped.
PATIENCE, START_SECONDS = 1.2, 8
PEER_SECONDS = 40  # At the usual sizes, the best peer ends well before that.


def run(bench: Bench, name: str, solver: str, limit: float) -> Record:
    return python(bench, bench.options.data / "simulations/sequences.py", name, solver, limit=limit, one_thread=True)


def best_peer(bench: Bench, name: str) -> Record:
    best: Record = {"seconds": bench.options.limit}
    for peer in PEERS:
        record = run(bench, name, peer, min(bench.options.limit, START_SECONDS + PATIENCE * best["seconds"]))
        if record.get("solved") and record["seconds"] < best["seconds"]:
            best = record
    return best


def simulations(bench: Bench) -> Iterator[str]:
    """whole simulations on one core, beside the best of PETSc's factorizations; --only takes other sizes too"""
    yield heading("Simulation", "Solves", "Our seconds", "PETSc's best", "Its seconds", "Ours over theirs")
    kinds = {name.split("-")[0] for name in RUNS}
    others = [name for name in bench.options.only or [] if name not in RUNS and name.split("-")[0] in kinds]
    ratios = []
    for name in [name for name in RUNS if is_chosen(bench, name)] + others:
        peer = best_peer(bench.within(PEER_SECONDS) if name in RUNS else bench, name)
        ours, = bench.fastest(partial(run, bench, name, "cimmino", bench.options.limit))
        if not (ours.get("solved") and peer.get("solved")):
            yield row(name, "", ours["seconds"] if ours.get("solved") else "fails", peer.get("solver", "none"), "", "")
            continue
        ratios.append(ours["seconds"] / peer["seconds"])
        yield row(name, ours["solves"], ours["seconds"], f"`{peer['solver']}`", peer["seconds"], ratios[-1])
    yield row("Geometric mean", "", "", "", "", mean(ratios))
