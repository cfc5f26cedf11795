#pragma once

// Writes files on the root, from bounded pieces. Numbers read back to the same doubles. Calls that take a
// path are collective, and belong inside `Team::together`.

#include "Cimmino/io/Input.hpp"
#include "Cimmino/linalg/Matrix.hpp"
#include "Cimmino/linalg/Panel.hpp"

namespace Cimmino::detail {

/// As NumPy's or MATLAB's array if the name ends in .npy or .mat, and else as Matrix Market's. The comment is
/// one line.
void writeVectors(const std::string& path, const Layout& rows, const Vectors& vectors,
                  const std::string& comment);
/// As a Matrix Market coordinate file.
void writeMatrix(const std::string& path, const MatrixFile& file, const std::string& comment);
void writePartition(const std::string& path, const Layout& rows, const std::vector<int>& blockOfRow);

/// A version 5 MAT-file with the one variable x, whose values are by columns. `imaginary` may be empty.
std::string matlabFile(Id rows, int columns, std::vector<double> real, std::vector<double> imaginary);

}  // namespace Cimmino::detail
