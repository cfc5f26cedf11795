#include "Cimmino/accuracy/Singularity.hpp"

namespace Cimmino::detail {

void Singularity::recordSetUp(const Verdict& verdict, const Traits& traits) {
  setUpMetDependentRows_ = setUpMetDependentRows_ || verdict.hasNullSpace;
  dependentRow_ = std::max(dependentRow_, verdict.row);
  triedInverseNorm_ = traits.isDirect && verdict.isTried ? std::optional(verdict.inverseNorm) : std::nullopt;
}

bool Singularity::recordSearch(Remainder& remainder, const FittingMaps& maps, bool isSuspected) {
  for (int seed = -1; seed > -3 && isSuspected && search_ != FullRank && remainder.showsFullRank(); --seed)
    remainder = remainderOfNoise(maps, seed);
  search_ = remainder.isNullVector() ? NullVector : remainder.showsFullRank() ? FullRank : Undecided;
  return search_ == Undecided ? isSuspected : isSingular();
}

bool Singularity::isSingular() const {
  if (search_ == NullVector || search_ == FullRank)
    return search_ == NullVector || (goal_ == Goal::LeastSquares && hasEmptyColumn_);
  return isSuspected();
}

bool Singularity::isSuspected() const {
  constexpr double modest = 1e6;
  if (setUpMetDependentRows_ || (goal_ == Goal::LeastSquares && hasEmptyColumn_)) return true;
  return triedInverseNorm_.value_or(modest) >= modest && showsInStructure();
}

bool Singularity::isExact() const {
  // Factors that passed their trial solve show that rounding only made the structure look singular.
  const bool isRefuted = triedInverseNorm_ && !setUpMetDependentRows_ && goal_ == Goal::Solution;
  return search_ == NullVector || (!isRefuted && showsInStructure());
}

bool Singularity::showsInStructure() const {
  if (!showsInStructure_) {
    showsInStructure_ = hasRepeatedRows(scaled_) ||
                        (goal_ == Goal::Solution && hasFloatingPiece(scaled_, scaling_.columns)) ||
                        (goal_ == Goal::LeastSquares && rowsCancel(scaled_, scaling_.rows));
  }
  return *showsInStructure_;
}

}  // namespace Cimmino::detail
