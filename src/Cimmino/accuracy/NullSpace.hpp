#pragma once

#include "Cimmino/linalg/Norms.hpp"
#include "Cimmino/parallel/Layout.hpp"

namespace Cimmino::detail {

/// A vector counts as a null vector if the scaled matrix shrinks it by this factor.
constexpr double nullSingularValue = 1e-13;

// Finds null vectors of a matrix A with a least-squares solver S for it. For a random v, the remainder
// `v - S(A v)` is zero if A has full rank, and otherwise lies in the null space. Calls are collective, and
// panels have one column unless a comment says otherwise.

/// The product with A, and an approximate least-squares solver S for it.
struct FittingMaps {
  const Layout& unknowns;
  /// The factors that give A's columns unit length. An unknown with the factor 0 is left out.
  std::vector<double> scale;
  int equations;  ///< On this rank.
  PanelMap multiply;
  /// Sets X, which starts as zero, to a fit of B that reaches about that tolerance.
  std::function<void(const Panel& b, double tolerance, Panel& x)> fit;
  double nullBelow = nullSingularValue;
  double goodEnough = 2e-15;  ///< The singular value at which a remainder is improved no further.
};

/// The vector `z = v - S(A v)` for a random v.
struct Remainder {
  Panel vector;
  double length = 0;          ///< In the scaled unknowns, in which each entry of v has about the size 1.
  double singularValue = 1;   ///< `|A z| / |z|` with scaled columns: an upper bound on the smallest.
  bool isNullVector = false;  ///< Whether A maps it to zero but for rounding.

  bool showsFullRank() const { return length < 1e-3; }
  /// About how many the null space has. Each adds a third to the squared length.
  double dimensions() const { return 3 * length * length; }
};

Remainder remainderOfNoise(const FittingMaps& maps, int seed);
/// The same for a v that may be near a null vector. Only `isNullVector` is then evidence.
Remainder remainderOf(const FittingMaps& maps, Panel v);

constexpr int fewDimensions = 24;

/// An orthonormal basis of the null space, of which `first` is a vector. It is empty if the space has more
/// than a few dimensions, or if the solver fails.
std::vector<Panel> nullBasis(const FittingMaps& maps, const Remainder& first);
/// The same for a larger space, with a solver that is direct and takes panels of any width.
std::vector<Panel> nullBasisByPanels(const FittingMaps& maps, double mostDimensions);

/// Subtracts from x its components along orthonormal vectors.
void removeComponents(const Team& team, const std::vector<Panel>& basis, Panel& x);

/// What factors of a fit can do beside its `FittingMaps`.
struct NormalMaps {
  PanelMap multiplyTransposed;
  std::function<void(Panel&)> solve;  ///< Applies a symmetric generalized inverse of `A^T A` in place.
  std::function<bool(int solves)> isAffordable;
};

/// Leaves less than `tolerance` of x in a null space of any size, with no basis. The further apart the
/// columns' lengths are, the more solves it needs. If it fails, it returns false and leaves x as it was.
bool removeNullPart(const FittingMaps& maps, const NormalMaps& normal, double tolerance, Panel& x);

/// The 2-norm of x with each entry divided by its factor. Entries whose factor is 0 are left out.
double scaledLength(const Team& team, const Panel& x, const std::vector<double>& factors);

}  // namespace Cimmino::detail
