#pragma once

#include <deque>

#include "Cimmino/iteration/SolveState.hpp"

namespace Cimmino::detail {

/// The last few solutions of a long run. A solve starts from the combination of them that leaves the least
/// scaled residual (Fischer, 1998). They are for one right-hand side at a time. Calls are collective.
class EarlierSolutions {
 public:
  static constexpr int most = 8;

  /// Moves the state to that combination, if it is better than the guess.
  void improve(SolveState& state);
  /// Takes in the state's solution. A short run keeps none, and neither does one in which they do not help.
  void add(const SolveState& state);
  void valuesChanged() { areImagesCurrent_ = false; }
  void clear() { *this = {}; }
  bool isEmpty() const { return kept_.empty(); }

 private:
  struct Kept {
    Panel x, image;                ///< `Dr A x` has unit length.
    std::vector<double> products;  ///< Of the image with those before it and with itself, the latest last.
  };

  void append(const JudgedSystem& system, Panel x);

  std::deque<Kept> kept_;
  bool areImagesCurrent_ = true;
  int resting_ = 2;  ///< The solutions to let pass before any is kept.
  int misses_ = 0;   ///< The solves in a row that gained less than the combination costs.
};

}  // namespace Cimmino::detail
