#include "Cimmino/accuracy/Singularity.hpp"

#include "Cimmino/accuracy/Structure.hpp"

namespace Cimmino::detail {

void Singularity::recordSetUp(const Verdict& verdict, const Traits& traits) {
  const bool passed = traits.isExact && goal_ == Goal::Solution && !verdict.hasNullSpace;
  setUpMetDependentRows_ = (setUpMetDependentRows_ && !passed) || verdict.hasNullSpace;
  setUpFoundNullVector_ = setUpFoundNullVector_ || verdict.hasNullVector;
  if (verdict.row >= 0) dependentRow_ = verdict.row;
  isTried_ = traits.isDirect && verdict.isTried && !verdict.hasNullSpace;
  // What the structure can show has a singular value below 1e-11, and single precision blurs that to 1e-7.
  constexpr double ifExact = 1e9, ifLight = 1e6;
  isInverseModest_ = isTried_ && verdict.inverseNorm < (traits.isExact ? ifExact : ifLight);
  isRegular_ = passed && !isSingular();
}

bool Singularity::recordSearch(Remainder& remainder, const FittingMaps& maps, bool isSuspected) {
  for (int seed = -1; seed > -3 && isSuspected && search_ != FullRank && remainder.showsFullRank(); --seed)
    remainder = remainderOfNoise(maps, seed);
  search_ = remainder.isNullVector ? NullVector : remainder.showsFullRank() ? FullRank : Undecided;
  return isSingular();
}

bool Singularity::isSingular() const {
  return search_ == Undecided ? hasEvidenceWithoutSearch() : search_ == NullVector || isKnown_;
}

bool Singularity::isSuspected() const { return setUpMetDependentRows_ || hasEvidenceWithoutSearch(); }

bool Singularity::hasEvidenceWithoutSearch() const {
  return isKnown_ || setUpFoundNullVector_ || (!isInverseModest_ && showsInStructure());
}

bool Singularity::isExact() const {
  if (goal_ != Goal::Solution) return search_ == NullVector || setUpFoundNullVector_ || showsInStructure();
  // Factors that passed their trial solve show that rounding only made the structure look singular.
  return isKnown_ || (!isTried_ && showsInStructure());
}

bool Singularity::showsInStructure() const {
  if (!showsInStructure_) {
    showsInStructure_ = hasRepeatedRows(scaled_) ||
                        (goal_ == Goal::Solution && hasFloatingPiece(scaled_, scaling_)) ||
                        (goal_ == Goal::LeastSquares && rowsCancel(scaled_, scaling_.rows));
  }
  return *showsInStructure_;
}

}  // namespace Cimmino::detail
