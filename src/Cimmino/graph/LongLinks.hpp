#pragma once

#include "Cimmino/linalg/Matrix.hpp"

namespace Cimmino::detail {

/// Estimates how many of a scaled matrix's weak entries are long links: entries whose row and column no short
/// path joins otherwise. A mesh has none, however anisotropic it is. Couplings between subsystems are long
/// links, and they are what fills in a factor.
///
/// It looks at the surroundings of a sample of the weak entries, in a few passes over the pattern, and errs
/// on the low side. If there are not even `fewest` weak entries, it returns 0 at once. If `aligned`, row i
/// belongs with column i. With `pairs`, the two real rows of a complex one count as one, and so do the
/// columns. Collective.
double countLongWeakLinks(const Matrix& scaled, bool aligned, bool pairs, double fewest);

}  // namespace Cimmino::detail
