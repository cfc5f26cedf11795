"""Finite-element matrices on boxes of unit bricks, from products of one-dimensional ones."""

from functools import reduce

import numpy as np
import scipy.sparse as sp


def line(cells):
    """Linear elements: the integrals of `u v`, `u' v` and `u' v'`, and the map from nodes to cells."""
    difference, mean = (sp.diags(pair, [0, 1], (cells, cells + 1)) for pair in ([-1., 1], [.5, .5]))
    stiffness = difference.T @ difference
    return mean.T @ mean + stiffness / 12, mean.T @ difference, stiffness, difference


def product(factors):
    return reduce(sp.kron, factors).tocsr()


def derivatives(cells, test, trial):
    """The integrals of the test function's derivative along one axis times the trial function's. None is no axis."""
    def along(axis):
        mass, mixed, stiffness, _ = line(cells[axis])
        return [[mass, mixed], [mixed.T, stiffness]][axis == test][axis == trial]
    return product(map(along, range(len(cells))))


def places(cells):
    return np.indices(np.add(cells, 1)).reshape(len(cells), -1).T * 1.0


def laplacian(cells, weights=None):
    return sum((1 if weights is None else weights[k]) * derivatives(cells, k, k) for k in range(len(cells)))


def mass(cells):
    return derivatives(cells, None, None)


def hold(a, held, keeps_columns=False):
    free = sp.diags(1.0 - held)
    a = ((free @ a if keeps_columns else free @ a @ free) + sp.diags(1.0 * held)).tocsr()
    a.eliminate_zeros()
    return a


class System:
    """Numbered field by field, until `ordered` says otherwise."""

    def __init__(self, a, xyz, fields):
        self.a, self.xyz, self.fields = a.tocsr(), xyz, fields

    def ordered(self, order):
        return System(self.a[order][:, order], self.xyz[order], self.fields[order])

    def interleaved(self):
        return self.ordered(np.lexsort((self.fields, *self.xyz.T[::-1])))

    def held(self, where=None, **options):
        return System(hold(self.a, self.xyz[:, 0] == 0 if where is None else where, **options), self.xyz, self.fields)

    def rigid_modes(self):
        d = self.xyz.shape[1]
        turns = [(self.fields == p) * self.xyz[:, q] - (self.fields == q) * self.xyz[:, p]
                 for p in range(d) for q in range(p)]
        return np.array([1.0 * (self.fields == k) for k in range(d)] + turns).T


def on_nodes(blocks, cells):
    xyz = places(cells)
    return System(sp.bmat(blocks), np.tile(xyz, (len(blocks), 1)), np.repeat(range(len(blocks)), len(xyz)))


def elastic_blocks(cells):
    axes = range(len(cells))
    return [[1.5 * derivatives(cells, i, j) + derivatives(cells, j, i) + (i == j) * laplacian(cells) for j in axes]
            for i in axes]


def solid(*cells):
    return on_nodes(elastic_blocks(cells), cells)


def coupled(cells, main, own, back):
    """A vector field, and a scalar whose gradient drives it. `back` times the divergence drives the scalar."""
    divergence = [derivatives(cells, None, k) for k in range(len(cells))]
    return on_nodes([row + [-part.T] for row, part in zip(main, divergence)] + [[back * p for p in divergence] + [own]],
                    cells)


def stokes(*cells, closed=False):
    """Equal orders, with a stabilized pressure. The last face is open, unless the box is closed."""
    d = len(cells)
    main = [[laplacian(cells) if i == j else None for j in range(d)] for i in range(d)]
    system = coupled(cells, main, -0.05 * laplacian(cells), -1)
    far = system.xyz == cells
    return system.held((system.fields < d) & ((system.xyz == 0).any(1) | far[:, 0 if closed else 1:].any(1)))


def poroelastic(*cells, back=-1):
    """With a positive `back`, it has the signs of thermoelasticity."""
    return coupled(cells, elastic_blocks(cells), (back or 1) * (laplacian(cells) + mass(cells)), back).held()


def darcy(*cells):
    """The lowest mixed elements: a flux for each face, and a pressure for each brick."""
    def along(axis, part):
        return product(line(n)[part] if k == axis else sp.eye(n) for k, n in enumerate(cells))
    axes = range(len(cells))
    divergence = sp.hstack([along(k, 3) for k in axes])
    return sp.bmat([[sp.block_diag([along(k, 0) for k in axes]), divergence.T], [divergence, None]], "csr")


def eddy(side, air):
    """Edges of a staggered grid with a conducting core: the matrix, the gradient, and the nodes' places."""
    difference = line(side)[3]

    def derivative(axis, on_cells):
        return product(difference if k == axis else sp.eye(side if k in on_cells else side + 1) for k in range(3))
    gradient = sp.vstack([derivative(k, ()) for k in range(3)]).tocsr()
    curl = sp.bmat([[derivative(q, [p]) if k == p else -derivative(p, [q]) if k == q else None for k in range(3)]
                    for p, q in ((0, 1), (1, 2), (2, 0))])
    nodes = places([side] * 3)
    from_centre = abs(abs(gradient) @ nodes / 2 - side / 2).max(1)
    a = curl.T @ curl + sp.diags(np.where(from_centre < side / 4, 0.1, air))
    return hold(a, from_centre == side / 2), gradient, nodes
