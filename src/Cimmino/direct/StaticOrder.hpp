#pragma once

#include "Cimmino/direct/Engine.hpp"
#include "Cimmino/graph/Matching.hpp"
#include "Cimmino/graph/Supernodes.hpp"

namespace Cimmino::detail {

/// A diagonal entry is weak if it is below this share of the largest in its row.
constexpr double weakDiagonal = 0.01;

/// An order of a symmetric matrix in which each weak row is next to one that gives it a pivot. Otherwise
/// MUMPS passes such rows up the tree, into fronts that grow far beyond their forecast.
std::vector<int> orderWithPartners(const MatrixPiece& lower, const OrderOf& orderOf);

/// An order and supernodes for factors whose pivots cannot leave their supernode. Each row has a large entry
/// there.
struct StaticOrder {
  /// `given` is the place of each row, or empty for a minimum degree order. That gives way to nested
  /// dissection where it leaves more than `heavyFlopsPerEntry`.
  StaticOrder(const MatrixPiece& matrix, MatrixKind structure, const std::vector<int>& given,
              double heavyFlopsPerEntry);

  Supernodes tree;
  std::vector<int> columnAt;  ///< The column that is matched to each row. Empty if that is the diagonal's.
  bool isDissected = false;
  double pairedShare = 1;  ///< Of the entries off the diagonal, those whose mirror image is an entry too.
};

}  // namespace Cimmino::detail
