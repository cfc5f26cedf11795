#pragma once

#include <any>
#include <cmath>
#include <functional>
#include <map>
#include <optional>
#include <typeindex>

#include "Cimmino/graph/MatrixLevels.hpp"
#include "Cimmino/inverse/Inverse.hpp"
#include "Cimmino/linalg/Hints.hpp"
#include "Cimmino/linalg/Symmetry.hpp"
#include "Cimmino/partition/BlockGraph.hpp"
#include "Cimmino/scaling/Formulation.hpp"

namespace Cimmino::detail {

/// A value that is measured when it is first asked for. Copies share the measurement.
template <class T>
class Lazy {
 public:
  Lazy(T value = {}) : state_(std::make_shared<State>(State{std::move(value), nullptr})) {}
  static Lazy from(std::function<T()> measure) {
    Lazy lazy;
    lazy.state_->measure = std::move(measure);
    return lazy;
  }

  const T& operator()() const {
    if (state_->measure) state_->value = state_->measure();
    state_->measure = nullptr;
    return state_->value;
  }
  bool isKnown() const { return !state_->measure; }

 private:
  struct State {
    T value;
    std::function<T()> measure;
  };
  std::shared_ptr<State> state_;
};

/// What a few Lanczos steps on `B^T B` show of its spectrum.
enum class Conditioning {
  Good,      ///< Any blocks converge quickly.
  Moderate,  ///< Inexact projections converge in about the time that exact ones take to set up.
  Poor
};

/// What the planner knows of the scaled matrix B and of the machine. Every rank has the same facts, and a
/// fact that costs time is measured collectively when it is first asked for.
struct Facts {
  static constexpr int probeProducts = 24;  ///< What `conditioning` costs to measure.

  Goal goal = Goal::Solution;
  double rows = 0;
  double columns = 0;
  double entries = 0;
  int ranks = 1;
  double fullestShare = 1;        ///< The largest share of the entries that one rank holds.
  double budget = HUGE_VAL;       ///< Megabytes on each rank.
  double budgetTaken = 0;         ///< What another system has taken from the user's budget before that.
  bool isGivenOneBlock = false;   ///< Whether the user's own partition puts all rows in one block.
  MakeInverse transposedFactors;  ///< B's inverse by the factors of the transposed system, if there are any.

  Lazy<bool> isAligned = true;                           ///< Whether most rows have a diagonal entry.
  Lazy<bool> isSymmetric;                                ///< Whether a diagonal scaling makes B symmetric.
  Lazy<std::shared_ptr<const Symmetrizer>> symmetrizer;  ///< That scaling.
  Lazy<bool> isScattered;  ///< Whether neighbouring rows lie far apart, in a matrix that can be reordered.
  Lazy<bool>
      isPlainlySingular;  ///< Whether dependent rows show without a factorization, or have been proved.
  Lazy<double> leastInverseNorm = 1.0;  ///< A lower bound on `|B^-1|`, from rows that are nearly parallel.
  Lazy<Conditioning> conditioning = Conditioning::Poor;
  /// An estimate of the factor of a square B, or else of `B B^T`. That of a large matrix is from a sample.
  Lazy<FactorSize> factorSize;
  /// The same from the whole pattern, which the root gathers. There is none if that would break the budget.
  Lazy<std::optional<FactorSize>> factorSizeOfWhole;
  /// Whether so many weak entries join distant parts of the graph that they would dominate the work of a
  /// factorization. Couplings between subsystems do, and a mesh has none. It is false where the test
  /// would cost too much beside a direct solve.
  Lazy<bool> hasLongWeakLinks;
  Lazy<std::shared_ptr<const RatedPartition>> subsystems;  ///< Weakly coupled ones, or null.
  Lazy<double> longestRow;
  Lazy<double> gramProducts;  ///< The multiplications in `B B^T`.

  /// B and its scaling, for the facts that only one strategy needs. They are null in tests of the planner.
  const Matrix* matrix = nullptr;
  const Scaling* scaling = nullptr;
  const Hints* hints = nullptr;

  /// A strategy's own fact, which is known by its type. `measure` returns it, and is called at most once for
  /// each set of values. Without a matrix it is `T{}`, unless a test has called `keep`.
  template <class T, class Measure>
  const T& own(Measure measure) const {
    if (owned_->count(typeid(T)) == 0) keep(matrix != nullptr ? T(measure()) : T{});
    return std::any_cast<const T&>(owned_->at(typeid(T)));
  }
  template <class T>
  void keep(T fact) const {
    (*owned_)[typeid(T)] = std::move(fact);
  }

 private:
  using Owned = std::map<std::type_index, std::any>;
  std::shared_ptr<Owned> owned_ = std::make_shared<Owned>();
};

/// What the set-up is wanted for.
struct Use {
  int rightHandSides = 1;
  /// Whether it is to be a preconditioner or an operator, which is applied often and with no outer
  /// correction.
  bool linearMap = false;
  bool study = false;  ///< Whether the user wants to see a partition, so that one block would show nothing.
  int earlierSolves = 0;         ///< Since the matrix's values changed. As many more are expected.
  bool needsMoreDigits = false;  ///< Whether an x that barely passed the stopping test has proved too poor.
  bool ofProjections = false;    ///< Whether the linear map must be a sum of projections, or exact.
};

/// `Facts::isAligned`. Collective.
bool hasMostOfItsDiagonal(const Matrix& b);

/// The facts about a scaled matrix. They keep the references, and measure collectively when first asked.
/// Those on singularity and subsystems are left to the caller. `levels` gives the search, or null where it
/// cannot be afforded.
Facts survey(const Matrix& scaled, const Scaling& scaling, Goal goal, bool pairs, double budget,
             const std::function<const MatrixLevels*(bool aligned)>& levels);

}  // namespace Cimmino::detail
