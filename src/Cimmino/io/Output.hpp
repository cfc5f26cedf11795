#pragma once

// Writes files on the root, from bounded pieces. Numbers read back to the same doubles. All calls are
// collective, and belong inside `Team::together`.

#include "Cimmino/core/Matrix.hpp"
#include "Cimmino/core/Panel.hpp"

namespace Cimmino::detail {

/// As a Matrix Market array, and as a coordinate file. The comment is one line.
void writeVectors(const std::string& path, const Layout& rows, const Panel& vectors,
                  const std::string& comment);
void writeMatrix(const std::string& path, const Matrix& matrix, const std::string& comment);
void writePartition(const std::string& path, const Layout& rows, const std::vector<int>& blockOfRow);

}  // namespace Cimmino::detail
