#pragma once

// A weak entry is a long link if no short path joins its row and its column otherwise. Couplings between
// subsystems are long links, and they are what fills in a factor. A mesh has none, however anisotropic it is,
// and an entry that ties a small piece to the rest is none either: it may be what makes the matrix regular.

#include "Cimmino/linalg/Matrix.hpp"

namespace Cimmino::detail {

/// An entry of a row of unit length is weak below this size, and so is a cosine between two such rows.
constexpr double weakEntry = 0.03;

/// Estimates how many there are, from the surroundings of a sample of the weak entries. That takes a few
/// passes over the pattern, and errs on the low side. If there are not even `fewest` weak entries, it returns
/// 0 at once. If `aligned`, row i belongs with column i. With `pairs`, the two real rows of a complex one
/// count as one, and so do the columns. Collective.
double countLongWeakLinks(const Matrix& scaled, bool aligned, bool pairs, double fewest);

/// For each entry of a square matrix on one rank, whether it is a long link and below `weak`. A search around
/// every weak entry would take too long, so this compares the distances of its ends from a few landmarks.
std::vector<bool> findLongWeakLinks(const Csr& square, double weak);

}  // namespace Cimmino::detail
