#include "Cimmino/planning/BlockWidth.hpp"

#include "Cimmino/planning/MemoryModel.hpp"

namespace Cimmino::detail {
namespace {

/// The most right-hand sides taken at a time, if the block size is open.
constexpr int usualChunk = 16;
/// On the slowest systems, a little faster than 16 columns. Each doubling also doubles the vectors' memory.
constexpr int broadBlock = 32;
/// In a system that they would exhaust in fewer steps, extra columns save no time, and seek out the modes on
/// which H may be singular to rounding.
constexpr Id fewestSteps = 16;
/// Convergence is reviewed after this many iterations at a time, and is slow if it takes several.
constexpr int trial = 16, slow = 3 * trial;

/// Extra columns shorten CG once its Krylov space holds a good part of the slow modes, whose number grows
/// with the cut. With the wide interfaces of a large 3D problem, CG is done long before that.
bool extraColumnsPay(double iterationsWithOne, double cut) {
  constexpr double cutPerIteration = 32;
  return cut > 0 && cutPerIteration * iterationsWithOne > cut;
}

/// A Krylov space many times larger than the cut could hold every slow mode. If CG is still slow then,
/// doubling the columns cuts its iterations to about a third.
constexpr double dimensionsPerCut = 8;

}  // namespace

BlockWidth::BlockWidth(const DistributedBlocks& system, const IterationOptions& options, double megabytes,
                       Outlook outlook)
    : isOpen_(options.blockSize == 0),
      mayEnlarge_(outlook.mayEnlarge),
      cut_(outlook.cut),
      size_(options.blockSize),
      widenAfter_(options.widenAfter) {
  int fitting = broadBlock;
  while (fitting > 1 && vectorMegabytes(loadOf(system), fitting) > megabytes) fitting /= 2;
  fitting = system.team().min(fitting);
  widest_ = static_cast<int>(std::min<Id>(isOpen_ ? std::min(fitting, usualChunk) : size_, system.size()));
  if (outlook.oneAtATime) widest_ = 1;
  broad_ = fitting;
  while (broad_ > 1 && system.size() < fewestSteps * broad_) broad_ /= 2;

  constexpr double usualIterations = 100;
  const bool roomy = system.size() >= fewestSteps * usual;
  if (isOpen_ && roomy &&
      (outlook.isWide || (!outlook.fewSlowModes && extraColumnsPay(usualIterations, cut_)))) {
    size_ = usual;
    widenAfter_ = 0;
  }
}

int BlockWidth::startCycle(int rightHandSides, int done) {
  widened_ = widened_ || (size_ > 0 && done >= widenAfter_);
  const int enlarged = isBroad_ ? broad_ : std::min(size_, widest_);
  current_ = std::max(rightHandSides, widened_ && mayEnlarge_ ? enlarged : 1);
  widestUsed_ = std::max(widestUsed_, current_);
  // Several right-hand sides leave one by one, and are taken in chunks of another size.
  isUnrepeatable_ = isUnrepeatable_ || (isOpen_ && rightHandSides > 1);
  return current_;
}

bool BlockWidth::shouldGrow(int done, const std::function<double()>& toGo) {
  if (!mayEnlarge_ || isBroad_) return false;
  const bool review = done % trial == 0;
  // A plateau promises endless iterations, so only a few times those done are believed.
  constexpr double believed = 4;
  if (size_ == 0 && review && toGo() > slow &&
      extraColumnsPay(std::min(done + toGo(), believed * done), cut_)) {
    size_ = usual;
    widenAfter_ = done;
  }
  if (size_ == 0 || done < widenAfter_) return false;
  if (!widened_ && std::min(size_, widest_) > current_) return true;

  // The restart loses what the cycle has found, so most of the way must still lie ahead.
  const int wide = done - widenAfter_;
  isBroad_ = isOpen_ && review && broad_ >= 2 * current_ && wide >= slow && cut_ > 0 &&
             static_cast<double>(wide) * current_ > dimensionsPerCut * cut_ && toGo() > 2.0 * wide;
  isUnrepeatable_ = isUnrepeatable_ || isBroad_;
  return isBroad_;
}

void BlockWidth::recordChoice(IterationOptions& used) const {
  if (isUnrepeatable_) return;
  used.blockSize = size_ > 0 ? std::min(size_, widest_) : widestUsed_;
  used.widenAfter = widenAfter_;
}

}  // namespace Cimmino::detail
