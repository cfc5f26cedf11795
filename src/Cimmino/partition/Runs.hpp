#pragma once

#include "Cimmino/graph/MatrixLevels.hpp"

namespace Cimmino::detail {

/// Rows for each rank that lie together in the matrix's graph, in a breadth-first order. These are runs of
/// the order that the root has found. Collective, as is the next.
std::vector<Id> runOf(const Layout& rows, const MatrixLevels& levels);

/// The same for a matrix that no rank may gather: it is partitioned, and each rank orders its part. If it is
/// not `aligned`, rows are neighbours where they share a column.
std::vector<Id> partitionedRun(const Matrix& matrix, bool aligned);

/// What that takes on a rank that holds so many entries.
inline double partitionedRunMegabytes(double entries) { return 100 * entries / megabyte; }

}  // namespace Cimmino::detail
