#pragma once

#include <complex>
#include <optional>

#include "Cimmino/linalg/Matrix.hpp"
#include "Cimmino/linalg/Panel.hpp"

namespace Cimmino::detail {

/// The real form of `real + i imaginary`, whose layouts agree: entry `a + bi` becomes `[a -b; b a]`, and the
/// two parts of an unknown are neighbours on one rank. Collective.
Matrix realForm(const Matrix& real, const Matrix& imaginary);

/// The same for vectors, and back: part 0 is the real one.
Panel realForm(const Panel& real, const Panel& imaginary);
Panel partOf(const Panel& both, int part);
void conjugate(Panel& both);
Panel timesI(const Panel& both);

/// Sparse rows that may be complex.
struct SplitCsr {
  Csr real;
  std::vector<double> imaginary{};  ///< For each entry, or empty.
};

/// This rank's rows of the complex matrix whose real form is given, with global column numbers.
SplitCsr complexRows(const Matrix& realForm);

/// Factors d such that `diag(d) A` is complex symmetric to rounding, if there are any of like size. Absorbing
/// layers and graded grids give such matrices. A's entries are about 1, and it is all on this rank.
std::optional<std::vector<std::complex<double>>> symmetrizingFactors(const SplitCsr& a);

}  // namespace Cimmino::detail
