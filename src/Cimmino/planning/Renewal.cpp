#include "Cimmino/planning/Renewal.hpp"

namespace Cimmino::detail {

Renewal::Renewal(const Cost& cost, bool isDirect)
    : price_(cost.setUp / cost.iteration), usual_(cost.iterations) {
  // Even after a slight change, old factors need a few steps for the solve and a few for the probe of its
  // error.
  const double leastExtra = isDirect ? 5 : 1;
  mayPay_ = cost.setUp > negligibleWork + leastExtra * cost.iteration;
}

bool Renewal::keepsForNewValues() {
  if (!mayPay_ || isDue() || (kept_ == 0 && waiting_-- > 0)) return false;
  ++kept_;
  return true;
}

bool Renewal::isDueWithin(double uses, double toGo) const {
  constexpr double withProbe = 2;
  return uses > mostUses() || withProbe * toGo > usual_ + price_;
}

void Renewal::recordSolve(double uses, bool isOld) {
  if (isOld) {
    debt_ += lastExtra_ = std::max(0.0, uses - usual_);
    served_ = kept_;
  } else if (!std::exchange(knowsUsual_, true)) {
    usual_ = uses;
  }
}

void Renewal::recordRenewal() {
  if (kept_ > 0) {
    // Failures in a row make the tries rarer, so that together they cost little.
    constexpr int longestPause = 16;
    waiting_ = pause_ = debt_ < served_ * price_ ? 0 : std::clamp(2 * pause_, 1, longestPause);
  }
  debt_ = lastExtra_ = 0;
  kept_ = served_ = 0;
}

}  // namespace Cimmino::detail
