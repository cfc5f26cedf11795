#pragma once

#include <string>
#include <vector>

#include "Cimmino/platform/Integers.hpp"

namespace Cimmino::detail {

/// A version 5 MAT-file with the one variable x, whose values are by columns. `imaginary` may be empty.
std::string matlabFile(Id rows, int columns, std::vector<double> real, std::vector<double> imaginary);

}  // namespace Cimmino::detail
