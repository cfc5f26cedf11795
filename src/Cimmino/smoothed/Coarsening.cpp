#include "Cimmino/smoothed/Coarsening.hpp"

#include <cmath>

#include "Cimmino/linalg/Lanes.hpp"
#include "Cimmino/parallel/IdTable.hpp"

namespace Cimmino::detail {
namespace {

/// The rows of `(I - omega D^-1 A) Q`. `aggregateOf` and `vectors` include the ghosts, and `toBasis` theirs.
///
/// Small blocks would only make the coarse matrix dense. The nodes that they come from count as members of
/// the row's own aggregate instead, which keeps the near null space in the range.
CIMMINO_KERNEL FloatBlocks smoothedRows(const NodeMatrix& a, const GaussSeidel& smoother, double omega,
                                        const std::vector<int>& aggregateOf, const NearNullSpace& vectors,
                                        const std::vector<double>& toBasis) {
  constexpr double small = 0.1;
  FloatBlocks p{a.size, vectors.width};
  p.reserve(a.blocks / 2);
  BlockSums sums(count(toBasis) / (p.width * p.width), p.height * p.width);
  withShape(p.height, p.width, [&](auto m, auto n) {
    using Block = std::array<double, mostInBlock * mostInBlock>;
    for (int i = 0; i < a.nodes.own(); ++i, p.endRow(), sums.clear()) {
      const int own = aggregateOf[i];
      if (own < 0) continue;
      sums.at(own, m * n);
      const BlockRow<double> row = a.row(i);
      for (int k = 0; k < row.length; ++k) {
        const int j = row.index[k];
        addBlockProduct(row.value + k * m * m, &vectors.values[static_cast<std::size_t>(j) * m * n], m, m, n,
                        sums.at(aggregateOf[j] < 0 ? own : aggregateOf[j], m * n));
      }
      const BlockRow<double> terms = sums.row();
      Block ofOwn, step, block;
      const auto inBasis = [&](const Block& values, int aggregate) {
        std::fill_n(block.begin(), m * n, 0.0);
        addBlockProduct(values.data(), &toBasis[static_cast<std::size_t>(aggregate) * n * n], m, n, n,
                        block.data());
        return squaresOf(block.data(), m * n);
      };
      std::copy_n(&vectors.values[static_cast<std::size_t>(i) * m * n], m * n, ofOwn.begin());
      const double least = small * small * inBasis(ofOwn, own);
      for (int k = 0; k < terms.length; ++k) {
        std::fill_n(step.begin(), m * n, 0.0);
        addBlockProduct(smoother.inverseDiagonal(i), terms.value + k * m * n, m, m, n, step.data());
        for (int l = 0; l < m * n; ++l) step[l] *= -omega;
        if (k > 0 && inBasis(step, terms.index[k]) > least) {
          p.append(terms.index[k], block.data(), m * n);
        } else {
          for (int l = 0; l < m * n; ++l) ofOwn[l] += step[l];
        }
      }
      inBasis(ofOwn, own);
      p.append(own, block.data(), m * n);
    }
  });
  return p;
}

}  // namespace

void factorGram(double* r, int n, double* toBasis) {
  constexpr double dependent = 1e-11;
  for (int k = 0; k < n; ++k) {
    const double squares = r[k * n + k];
    for (int l = 0; l < k; ++l) {
      for (int j = k; j < n; ++j) r[k * n + j] -= r[l * n + k] * r[l * n + j];
    }
    const double inverse = r[k * n + k] > dependent * squares ? 1 / std::sqrt(r[k * n + k]) : 0;
    for (int j = 0; j < n; ++j) r[k * n + j] *= j < k ? 0 : inverse;
    toBasis[k * n + k] = inverse;
    for (int i = 0; i < k; ++i) {
      for (int l = i; l < k; ++l) toBasis[i * n + k] -= toBasis[i * n + l] * r[l * n + k] * inverse;
    }
  }
}

CIMMINO_KERNEL void StrongGraph::addRow(const BlockRow<double>& row) {
  const int i = count(isCoupled_);
  strength_.resize(std::max<std::size_t>(strength_.size(), row.length));
  double strongest = 0;
  withSize(a_.size, [&](auto n) {
    for (int k = 0; k < row.length; ++k) {
      const int j = row.index[k];
      const double* block = row.value + k * n * n;
      double trace = 0;
      for (int c = 0; c < n; ++c) trace += block[c * n + c];
      const double squares =
          trace < 0 ? squaresOf(block, n * n) : 0;  // Only such a block ties the two together.
      strength_[k] = j == i || squares == 0 ? 0 : squares / (a_.norms[i] * a_.norms[j]);
      strongest = std::max(strongest, strength_[k]);
    }
  });
  // Stretched bricks have entries across the weak direction that are a quarter of the strongest.
  constexpr double ofStrongest = 0.3, negligible = 1e-3;
  const double least = std::max(ofStrongest * ofStrongest * strongest, negligible * negligible);
  isCoupled_.push_back(strongest >= least ? 1 : 0);
  double best = 0;
  for (int k = 0; k < row.length; ++k) {
    if (strength_[k] < least || row.index[k] >= a_.nodes.own()) continue;
    index_.push_back(row.index[k]);
    if (strength_[k] <= best) continue;
    best = strength_[k];
    std::swap(index_.back(), index_[start_.back()]);
  }
  start_.push_back(index_.size());
}

std::vector<int> StrongGraph::aggregates() const {
  std::vector<int> of(isCoupled_.size(), -1);
  const auto isTaken = [&](int j) { return of[j] >= 0; };
  const auto firstTaken = [&](int i) {
    return std::find_if(index_.data() + start_[i], index_.data() + start_[i + 1], isTaken);
  };
  int aggregates = 0;
  // A node whose neighbours are all free forms an aggregate with them. Every other node has one that is
  // taken.
  for (int i = 0; i < count(of); ++i) {
    if (isCoupled_[i] == 0 || isTaken(i) || firstTaken(i) != index_.data() + start_[i + 1]) continue;
    for (std::size_t k = start_[i]; k < start_[i + 1]; ++k) of[index_[k]] = aggregates;
    of[i] = aggregates++;
  }
  std::vector<int> joined = of;
  for (int i = 0; i < count(of); ++i) {
    if (isCoupled_[i] != 0 && !isTaken(i)) joined[i] = of[*firstTaken(i)];
  }
  return joined;
}

Prolongation smoothedProlongation(const NodeMatrix& a, const GaussSeidel& smoother,
                                  const std::vector<int>& aggregateOf, NearNullSpace& nearNull) {
  const int n = nearNull.width;
  const Layout layout(a.nodes.team(),
                      1 + std::accumulate(aggregateOf.begin(), aggregateOf.end(), -1, larger));
  NearNullSpace coarse{n, std::vector<double>(static_cast<std::size_t>(layout.local()) * n * n)};
  std::vector<double> toBasis(coarse.values.size());
  std::vector<Id> ids(aggregateOf.size(), -1);
  for (int i = 0; i < count(aggregateOf); ++i) {
    if (aggregateOf[i] < 0) continue;
    ids[i] = layout.first() + aggregateOf[i];
    const double* vectors = &nearNull.values[static_cast<std::size_t>(i) * a.size * n];
    addTransposedBlockProduct(vectors, vectors, n, a.size, n,
                              &coarse.values[static_cast<std::size_t>(aggregateOf[i]) * n * n]);
  }
  for (std::size_t at = 0; at < toBasis.size(); at += n * n) factorGram(&coarse.values[at], n, &toBasis[at]);

  a.nodes.fillGhosts(ids, 1);
  std::vector<int> withGhosts = aggregateOf;
  IdTable ghosts;
  for (int c = a.nodes.own(); c < count(ids); ++c)
    withGhosts.push_back(ids[c] < 0 ? -1 : layout.local() + ghosts.insert(ids[c]));
  Prolongation p{{layout, ghosts.ids()}, {}};
  p.coarse.fillGhosts(toBasis, n * n);
  a.nodes.fillGhosts(nearNull.values, a.size * n);
  constexpr double damping = 1.5;
  const double omega = damping / layout.team().max(smoother.largestEigenvalue());
  p.rows = smoothedRows(a, smoother, omega, withGhosts, nearNull, toBasis);
  nearNull = std::move(coarse);
  return p;
}

}  // namespace Cimmino::detail
