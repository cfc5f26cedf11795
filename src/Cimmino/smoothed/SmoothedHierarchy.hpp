#pragma once

#include <optional>

#include "Cimmino/direct/Factorization.hpp"
#include "Cimmino/linalg/Dense.hpp"
#include "Cimmino/smoothed/Coarsening.hpp"

namespace Cimmino::detail {

/// The levels of smoothed aggregation, and their cycle, which is a symmetric and definite linear map. Calls
/// are collective.
class SmoothedHierarchy {
 public:
  /// Without a near null space, there is only the smoother. It is `Inaccurate` if a level shows that A is
  /// indefinite, and has `NoRoom` if a coarse matrix would take more than so many megabytes on a rank.
  Verdict::Kind build(NodeMatrix a, std::optional<NearNullSpace> nearNull, double megabytes);

  /// Makes room for up to one or two columns.
  void reserve(int columns);
  /// Where `cycle` takes its right-hand side from.
  double* input() { return stages_[0].r.data(); }
  void clearInput() { std::fill(stages_[0].r.begin(), stages_[0].r.end(), 0.0); }
  /// Returns the approximate solution. Allocates nothing.
  const double* cycle(int columns);

 private:
  struct Stage {
    std::size_t rows;  ///< With the ghosts.
    std::vector<double> r{}, x{}, work{};
    /// The last stage has neither of these two if it is factored, and no prolongation if it is not.
    std::optional<GaussSeidel> smoother{};
    std::optional<Prolongation> fromNext{};
    std::vector<double> ofNext{};  ///< A vector on the prolongation's columns.
    std::optional<FewerRanks>
        fewer{};  ///< If the next stage lies on fewer ranks. The others end with this one.
    int visits = 1;
  };

  /// Adds a stage for A and those below it. The stage above has so many entries on its fullest rank, or 0.
  Verdict::Kind addStages(NodeMatrix a, std::optional<NearNullSpace> nearNull, double megabytes,
                          double entriesAbove);
  /// False if the matrix is indefinite.
  bool factorCoarsest(const NodeMatrix& a);
  void cycleFrom(int depth, int columns, bool fromZero);

  std::vector<Stage> stages_;
  Dense coarsest_;  ///< The U of `U^T U`.
  bool mayBeSingular_ = false;
};

}  // namespace Cimmino::detail
