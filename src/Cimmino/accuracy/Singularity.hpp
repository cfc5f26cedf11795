#pragma once

#include "Cimmino/accuracy/NullSpace.hpp"
#include "Cimmino/inverse/Inverse.hpp"
#include "Cimmino/scaling/Formulation.hpp"

namespace Cimmino::detail {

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
