#pragma once

#include "Cimmino/accuracy/NullSpace.hpp"
#include "Cimmino/inverse/Inverse.hpp"
#include "Cimmino/scaling/Formulation.hpp"

namespace Cimmino::detail {

/// The one verdict on whether the rows of B, with its present values, depend on each other. "Singular" needs
/// a vector that B or its transpose nearly annihilates. The first kind of evidence in this list decides:
///
/// 1. an empty row or column, or a declared null vector that has passed its test, with which it `isKnown`;
/// 2. a search that has found a null vector, or has recovered random vectors in full;
/// 3. a null vector that the set-up has found;
/// 4. a trial solve that has shown `|B^+|` to be modest;
/// 5. the tests of B's structure.
///
/// A null pivot, or factors that fail their trial, are only a suspicion, which calls for a search. Calls are
/// collective.
class Singularity {
 public:
  /// Keeps the references.
  Singularity(const Matrix& scaled, const Scaling& scaling, Goal goal, bool isKnown)
      : scaled_(scaled), scaling_(scaling), goal_(goal), isKnown_(isKnown) {}

  /// Takes in what came of factoring the inverse that is now in use.
  void recordSetUp(const Verdict& verdict, const Traits& traits);
  /// Takes in what remains of a random vector. By chance it can have almost nothing in the null space, so it
  /// takes three to overrule a suspicion, and `remainder` becomes the last. Returns the verdict.
  bool recordSearch(Remainder& remainder, const FittingMaps& maps, bool isSuspected);

  bool isSingular() const;
  /// Whether anything but a search has suggested it, and whether that is still neither proved nor refuted.
  bool isSuspected() const;
  bool isInDoubt() const { return isSuspected() && !isSingular() && search_ != FullRank; }
  /// Whether the inverse in use is made of exact factors of a square B, which have passed their trial.
  bool isRegular() const { return isRegular_; }
  /// Whether a singular matrix is so exactly, and not by the rounding of its entries, which may have lost a
  /// part of x.
  bool isExact() const;

  bool showsInStructure() const;
  bool setUpMetDependentRows() const { return setUpMetDependentRows_; }
  /// One of the dependent rows, or -1.
  Id dependentRow() const { return isSingular() ? dependentRow_ : -1; }
  /// Whether the inverse in use has factors of all of B, with which a trial solve has measured `|B^+|`.
  bool isTried() const { return isTried_; }

 private:
  bool hasEvidenceWithoutSearch() const;

  const Matrix& scaled_;
  const Scaling& scaling_;
  Goal goal_;
  bool isKnown_;
  enum { Undecided, NullVector, FullRank } search_ = Undecided;
  bool setUpMetDependentRows_ = false;
  bool setUpFoundNullVector_ = false;
  bool isRegular_ = false;
  bool isInverseModest_ = false;
  Id dependentRow_ = -1;
  bool isTried_ = false;
  mutable std::optional<bool> showsInStructure_;
};

}  // namespace Cimmino::detail
