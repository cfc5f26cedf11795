#pragma once

#include "Cimmino/planning/Plan.hpp"

namespace Cimmino::detail {

/// When an inverse that was made for earlier values is made again: once the extra iterations that it causes
/// have cost as much as that would. Work is counted in uses of the inverse.
class Renewal {
 public:
  Renewal() = default;
  /// For the plan whose cost this is.
  Renewal(const Cost& cost, bool isDirect);

  /// Asked once for each set of new values.
  bool keepsForNewValues();
  /// Whether an old inverse should make way before the next solve.
  bool isDue() const { return debt_ + lastExtra_ >= price_; }
  /// Whether it should do so within a solve that has used it so often, and is forecast to need `toGo` more.
  bool isDueWithin(double uses, double toGo) const;
  /// The most uses that one solve may make of it.
  double mostUses() const { return usual_ + 2 * price_; }

  void recordSolve(double uses, bool isOld);
  void recordRenewal();

 private:
  double price_ = 0;  ///< Of a renewal.
  bool mayPay_ = false;
  double usual_ = 0;  ///< What the first solve with a fresh inverse takes.
  bool knowsUsual_ = false;
  double debt_ = 0, lastExtra_ = 0;
  int kept_ = 0,
      served_ = 0;  ///< The sets of values for which it was kept, and those that it has solved for.
  int pause_ = 0,
      waiting_ = 0;  ///< Sets of values that get a fresh inverse at once, after a try that did not pay.
};

}  // namespace Cimmino::detail
