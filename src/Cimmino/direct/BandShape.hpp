#pragma once

#include "Cimmino/graph/Metis.hpp"
#include "Cimmino/linalg/Csr.hpp"

namespace Cimmino::detail {

/// A square matrix seen as a band, with a border of dense rows and columns that come last.
struct BandShape {
  int size = 0;
  int lower = 0;  ///< The diagonals below and above the main one, without the border.
  int upper = 0;
  int border = 0;
  std::vector<int> order{};  ///< The place of each row and column. Empty if they stay where they are.

  int placeOf(int i) const { return order.empty() ? i : order[i]; }
  /// The rows of the band.
  int inner() const { return size - border; }
};

/// The band as the matrix stands. A symmetric matrix is given by its lower triangle.
BandShape naturalBand(const MatrixView& matrix, bool isSymmetric);

/// The band after rows and columns of high degree have been set aside, and the others put in breadth-first
/// order if that is narrower than their own. A periodic band comes out twice as wide, with no border. `graph`
/// is the matrix's.
BandShape reorderedBand(const MatrixView& matrix, bool isSymmetric, const SerialGraph& graph);

}  // namespace Cimmino::detail
