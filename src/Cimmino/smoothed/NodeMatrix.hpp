#pragma once

#include <functional>

#include "Cimmino/linalg/Matrix.hpp"
#include "Cimmino/parallel/FewerRanks.hpp"
#include "Cimmino/smoothed/Blocks.hpp"

namespace Cimmino::detail {

/// The nodes that a rank's rows refer to: its own, and then its ghosts.
struct NodeColumns {
  /// Collective.
  NodeColumns(Layout owners, std::vector<Id> others)
      : layout(std::move(owners)), ghosts(std::move(others)), halo(layout, ghosts) {}

  const Team& team() const { return layout.team(); }
  int own() const { return layout.local(); }
  int all() const { return own() + count(ghosts); }
  Id idOf(int c) const { return c < own() ? layout.first() + c : ghosts[c - own()]; }
  /// Extends `width` values for each own node by those of the ghosts. Collective.
  template <class T>
  void fillGhosts(std::vector<T>& values, std::size_t width) const {
    values.resize(width * all());
    halo.importFrom(values.data(), values.data() + width * own(), width);
  }

  Layout layout;
  std::vector<Id> ghosts;
  Exchange halo;
};

/// A symmetric matrix in double precision, with a square block for each pair of neighbouring nodes.
struct NodeMatrix {
  NodeColumns nodes;
  int size;                   ///< The unknowns of a node.
  std::size_t blocks;         ///< About how many this rank has.
  std::vector<double> norms;  ///< Of the diagonal blocks, with the ghosts'.
  /// An own node's row, in any order. It is valid until the next call.
  std::function<BlockRow<double>(int node)> row;
};

/// A view of `diag(left) B diag(right)`, whose diagonal is 1. B's row i is unknown `slot[i] % size` of the
/// own node `slot[i] / size`. A node's missing unknowns get empty rows. Keeps the reference. Collective.
NodeMatrix byNodes(const Matrix& b, int size, const std::vector<int>& slot, std::vector<double> left,
                   std::vector<double> right);

/// The matrix P from a coarse level's nodes to those of the level above.
struct Prolongation {
  NodeColumns coarse;
  FloatBlocks rows;

  /// `y = P^T r`. y has room for the ghosts. Collective.
  void restrictTo(int columns, const double* r, double* y) const;
  /// `x += P y`. Collective.
  void addTo(int columns, double* y, double* x) const;
};

/// `P^T A P`, unless that takes more than so many megabytes on a rank. Collective.
std::optional<NodeMatrix> galerkinProduct(const NodeMatrix& a, const Prolongation& p, double megabytes);

/// The matrix on the ranks that remain, and nothing on the others. Collective.
std::optional<NodeMatrix> movedTo(const FewerRanks& fewer, const NodeMatrix& a);

}  // namespace Cimmino::detail
