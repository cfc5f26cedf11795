#pragma once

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

}  // namespace Cimmino::detail
