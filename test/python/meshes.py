"""Matrices on grids, for the tests of accuracy and of diagnoses."""

import numpy as np
import scipy.sparse as sp


class Grid:
    """The nodes of a box, and the two ends of each edge."""

    def __init__(self, *sides):
        ids = np.arange(np.prod(sides)).reshape(sides)
        lines = [np.moveaxis(ids, axis, 0) for axis in range(len(sides))]
        self.tail = np.concatenate([line[:-1].ravel() for line in lines])
        self.head = np.concatenate([line[1:].ravel() for line in lines])
        self.size, self.edges = ids.size, len(self.tail)
        self.place = np.array(np.unravel_index(np.arange(ids.size), sides)).T / (np.array(sides) - 1)
        self.face = 1.0 * (self.place[:, 0] == 0)

    def incidence(self):
        rows = np.r_[:self.edges, :self.edges]
        return sp.csr_matrix((np.repeat([1.0, -1.0], self.edges), (rows, np.r_[self.tail, self.head])))

    def laplacian(self, forth=1.0, back=None):
        """Its rows sum to zero. Unequal rates in the two directions make it the generator of a Markov chain."""
        rates = [np.broadcast_to(rate, self.edges) for rate in (forth, forth if back is None else back)]
        ends = (np.r_[self.tail, self.head], np.r_[self.head, self.tail])
        links = sp.csr_matrix((np.concatenate(rates, dtype=float), ends), (self.size, self.size))
        links.eliminate_zeros()
        return (sp.diags(np.asarray(links.sum(1)).ravel()) - links).tocsr()

    def across(self, inside, weight):
        """That weight for the edges that leave a set of nodes, and 1 for the others."""
        return np.where(inside[self.tail] != inside[self.head], weight, 1.0)


def circulant(size, stencil):
    """The periodic matrix of a stencil whose middle entry lies on the diagonal."""
    rows = np.arange(size)
    return sum(sp.csr_matrix((np.full(size, float(value)), (rows, (rows + k - len(stencil) // 2) % size)))
               for k, value in enumerate(stencil))


def error(x, exact):
    return np.linalg.norm(x - exact) / np.linalg.norm(exact)
