#pragma once

#include "Cimmino/inverse/Inverse.hpp"
#include "Cimmino/linalg/Norms.hpp"
#include "Cimmino/scaling/Formulation.hpp"

namespace Cimmino::detail {

// Finds null vectors of a matrix A with a least-squares solver S for it. For a random v, the remainder
// `v - S(A v)` is zero if A has full rank, and otherwise lies in the null space. Calls are collective, and
// all panels have one column.

/// The product with A, and an approximate least-squares solver S for it.
struct FittingMaps {
  const Layout& unknowns;
  /// The factors that give A's columns unit length. An unknown with the factor 0 is left out.
  std::vector<double> scale;
  int equations;  ///< On this rank.
  PanelMap multiply;
  /// Sets X, which starts as zero, to a fit of B that is good to several digits.
  PanelMap fit;
};

/// The vector `z = v - S(A v)` for a random v.
struct Remainder {
  Panel vector;
  double length = 0;         ///< In the scaled unknowns, in which each entry of v has about the size 1.
  double singularValue = 1;  ///< `|A z| / |z|` with scaled columns: an upper bound on the smallest.

  bool showsFullRank() const { return length < 1e-3; }
  /// Whether A maps it to zero but for rounding.
  bool isNullVector() const { return !showsFullRank() && singularValue < 1e-13; }
};

Remainder remainderOfNoise(const FittingMaps& maps, int seed);

/// An orthonormal basis of the null space, of which `first` is a vector. It is empty if the space has too
/// many dimensions to be found vector by vector, or if the solver fails.
std::vector<Panel> nullBasis(const FittingMaps& maps, const Remainder& first);

/// Subtracts from x its components along orthonormal vectors.
void removeComponents(const Team& team, const std::vector<Panel>& basis, Panel& x);

/// The 2-norm of x with each entry divided by its factor. Entries whose factor is 0 are left out.
double scaledLength(const Team& team, const Panel& x, const std::vector<double>& factors);

/// The one verdict on whether the rows of B, with its present values, depend on each other. It collects the
/// evidence, of which the first kind in this list that is at hand decides:
///
/// 1. an empty column of a fit;
/// 2. a search that has found a null vector, or has recovered random vectors in full;
/// 3. a set-up that has met dependent rows;
/// 4. a trial solve that has shown `|B^+|` to be modest;
/// 5. the tests of B's structure.
///
/// Calls are collective.
class Singularity {
 public:
  /// Keeps the references.
  Singularity(const Matrix& scaled, const Scaling& scaling, Goal goal, bool hasEmptyColumn)
      : scaled_(scaled), scaling_(scaling), goal_(goal), hasEmptyColumn_(hasEmptyColumn) {}

  /// Takes in what came of factoring the inverse that is now in use.
  void recordSetUp(const Verdict& verdict, const Traits& traits);
  /// Takes in what remains of a random vector. By chance it can have almost nothing in the null space, so it
  /// takes three to overrule a suspicion, and `remainder` becomes the last. Returns the verdict, or the
  /// suspicion if the search has shown nothing.
  bool recordSearch(Remainder& remainder, const FittingMaps& maps, bool isSuspected);
  bool hasSearched() const { return search_ != None; }

  bool isSingular() const;
  /// The same without the search.
  bool isSuspected() const;
  /// Whether a singular matrix is so exactly, and not by the rounding of its entries, which may have lost a
  /// part of x.
  bool isExact() const;

  bool showsInStructure() const;
  bool setUpMetDependentRows() const { return setUpMetDependentRows_; }
  /// One of the dependent rows, or -1.
  Id dependentRow() const { return search_ == FullRank ? -1 : dependentRow_; }
  /// `|B^+|` by a trial solve with factors of all of B, if the inverse in use has had one.
  std::optional<double> triedInverseNorm() const { return triedInverseNorm_; }

 private:
  const Matrix& scaled_;
  const Scaling& scaling_;
  Goal goal_;
  bool hasEmptyColumn_;
  enum { None, Undecided, NullVector, FullRank } search_ = None;
  bool setUpMetDependentRows_ = false;
  Id dependentRow_ = -1;
  std::optional<double> triedInverseNorm_;
  mutable std::optional<bool> showsInStructure_;
};

/// About how close two rows come that are multiples but for tiny entries, as where a penalty ties unknowns
/// together; 1 if there are none. Rows have unit length, so its inverse is a lower estimate of `|B^-1|`.
double distanceOfTiedRows(const Matrix& b);

}  // namespace Cimmino::detail
