"""Families of systems with a few tiny singular values, whose vectors a small residual does not see."""

import numpy as np
import scipy.sparse as sp

from meshes import Grid


def sheet(grid, tiny, rng):
    """An insulating sheet parts one side from the face that is held."""
    return grid.laplacian(grid.across(grid.place[:, 0] > rng.uniform(0.3, 0.8), tiny)) + sp.diags(grid.face)


def membrane(grid, tiny, rng):
    cell = np.abs(grid.place - rng.uniform(0.45, 0.7, grid.place.shape[1])).max(1) < rng.uniform(0.08, 0.25)
    return grid.laplacian(grid.across(cell, tiny) * rng.uniform(0.5, 2, grid.edges)) + sp.diags(grid.face)


def shift(grid, tiny, rng):
    return grid.laplacian(rng.uniform(0.5, 2, grid.edges)) + tiny * sp.eye(grid.size)


def complex_shift(grid, tiny, rng):
    return grid.laplacian() + 1j * tiny * sp.eye(grid.size)


def inclusion(grid, tiny, rng):
    """A conductor floats in an insulator."""
    inside = np.abs(grid.place - rng.uniform(0.5, 0.6)).max(1) < 0.25
    return grid.laplacian(np.where(inside[grid.tail] & inside[grid.head], 1, tiny)) + tiny * sp.diags(grid.face)


def leaking_chain(grid, tiny, rng):
    chain = grid.laplacian(*rng.uniform(0.2, 1.2, (2, grid.edges))) + tiny * sp.diags(grid.face)
    return chain.T if rng.random() < 0.5 else chain


def flow_behind_a_sheet(grid, tiny, rng):
    weights = grid.across(grid.place[:, 0] > 0.5, tiny)
    return grid.laplacian(weights, rng.uniform(1, 1.3) * weights) + sp.diags(grid.face)


def signed_and_scaled(grid, tiny, rng):
    units = sp.diags(rng.choice([-1, 1], grid.size) * rng.uniform(0.5, 2, grid.size))
    return units @ sheet(grid, tiny, rng) @ units


def resonance(grid, tiny, rng):
    """A wave just beside the cavity's lowest mode."""
    side = len(np.unique(grid.place[:, 0]))
    return grid.laplacian() - (2 - 2 * np.cos(np.pi / side) + tiny) * sp.eye(grid.size)


def buckling_spring(grid, tiny, rng):
    """One negative spring nearly cancels the rest, in a mode that is local and alternates."""
    a, spring = grid.laplacian() + sp.eye(grid.size), grid.incidence()[rng.integers(grid.edges)]
    force, stretch = spring.toarray()[0], np.zeros(grid.size)
    for _ in range(300):  # Jacobi's iteration, to rounding.
        stretch += (force - a @ stretch) / a.diagonal()
    return a - spring.T @ spring * (1 - tiny) / (force @ stretch)


FAMILIES = [sheet, membrane, shift, complex_shift, inclusion, leaking_chain, flow_behind_a_sheet, signed_and_scaled,
            resonance, buckling_spring]


def system(seed, rows):
    """The family's name, A and x, for about so many rows."""
    rng = np.random.default_rng(seed)
    family, dimensions = FAMILIES[seed % len(FAMILIES)], rng.choice([2, 3, 3])
    side = round(rows ** (1 / dimensions))
    grid = Grid(side + 2, *[side] * (dimensions - 1))
    tiny = 10 ** -rng.uniform(3, 10)
    x = rng.standard_normal(grid.size) * rng.integers(2) + rng.choice([0.1, 1]) * np.cos(3 * grid.place[:, 0])
    return f"{family.__name__} {dimensions}D {tiny:.0e}", family(grid, tiny, rng).tocsr(), x
