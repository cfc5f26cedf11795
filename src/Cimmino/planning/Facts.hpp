#pragma once

#include <cmath>
#include <functional>
#include <optional>

#include "Cimmino/graph/MatrixLevels.hpp"
#include "Cimmino/scaling/Formulation.hpp"

namespace Cimmino::detail {

/// A value that is measured when it is first asked for.
template <class T>
class Lazy {
 public:
  Lazy(T value = {}) : value_(std::move(value)) {}
  static Lazy from(std::function<T()> measure) {
    Lazy lazy;
    lazy.measure_ = std::move(measure);
    return lazy;
  }

  const T& operator()() const {
    if (measure_) value_ = measure_();
    measure_ = nullptr;
    return value_;
  }

 private:
  mutable T value_;
  mutable std::function<T()> measure_;
};

/// What a few Lanczos steps on `B^T B` show of its spectrum.
enum class Conditioning {
  Good,  ///< Any blocks converge quickly.
  Fair,  ///< Weak blocks converge in about the time that strong ones take to set up.
  Poor
};

/// What the planner knows of the scaled matrix B and of the machine. Alike on all ranks.
struct Facts {
  Goal goal = Goal::Solution;
  double rows = 0;
  double columns = 0;
  double entries = 0;
  int ranks = 1;
  double fullestShare = 1;   ///< Of the entries, on one rank.
  double budget = HUGE_VAL;  ///< Megabytes on each rank.
  bool canBorrow = false;    ///< Whether the transposed system has one factored block.

  Lazy<bool> isAligned = true;  ///< Whether most rows have a diagonal entry.
  Lazy<bool> isSymmetric;       ///< Once it is scaled to be.
  Lazy<bool> isScattered;  ///< Whether neighbouring rows lie far apart, in a matrix that can be reordered.
  Lazy<bool> isPlainlySingular;
  Lazy<double> leastInverseNorm = 1.0;  ///< What nearly parallel rows prove of `|B^-1|`.
  Lazy<Conditioning> conditioning = Conditioning::Poor;
  /// An estimate, if one can be afforded: of a square B's own pattern, or else of `B B^T`.
  Lazy<std::optional<FactorSize>> factorSize;
  Lazy<double> gramProducts;  ///< The multiplications in `B B^T`.
};

/// What the blocks are wanted for.
struct Use {
  int rightHandSides = 1;
  bool linearMap =
      false;           ///< As a preconditioner or an operator: applied often, and with no correction outside.
  bool study = false;  ///< Of a partition, so that one block or none would show nothing.
};

}  // namespace Cimmino::detail
