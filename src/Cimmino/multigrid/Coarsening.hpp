#pragma once

// The steps that build a hierarchy, from the order of its finest level to the factors of its coarsest.

#include <optional>

#include "Cimmino/linalg/Dense.hpp"
#include "Cimmino/linalg/Matrix.hpp"
#include "Cimmino/multigrid/Level.hpp"
#include "Cimmino/parallel/FewerRanks.hpp"

namespace Cimmino::detail {

/// A square matrix in an order in which each rank's rows lie together.
struct Reordering {
  Matrix matrix;
  Exchange fromOriginal;  ///< From the original rows to these.
};

/// Aggregates end at the ranks' borders, so coarsening stalls where most entries cross those. Such a matrix
/// is reordered, as is one that `isKnownToBe` scattered, if that takes no more than so many megabytes on each
/// rank. Collective.
std::optional<Reordering> reorderIfScattered(const Matrix& b, double megabytes, bool isKnownToBe = false);

/// Groups of this rank's rows, each of which becomes one row of the next level.
struct Aggregates {
  std::vector<int> of;  ///< For each row; -1 where the diagonal is so dominant that smoothing is enough.
  std::vector<int> start, members;  ///< Aggregate a has the members from `start[a]` up to `start[a + 1]`.

  int size() const { return count(start) - 1; }
};

/// Pairs rows, and then the pairs, for as long as the pairs are of good quality (Notay, 2012). It makes no
/// aggregate across ranks, and does not communicate. `leniency` multiplies the worst quality that passes.
Aggregates aggregate(const Level& level, bool isSymmetric, double leniency);

/// The Galerkin product `P^T M P`, where P is 1 from each aggregate to its members.
struct CoarseLevel {
  std::optional<Level> level;  ///< Empty on a rank that has given its rows away.
  /// For each row, the sum of the finest level's diagonal over it: the scale that tells rounding from a
  /// value.
  std::vector<double> mass;
  bool isSingular = false;  ///< Whether one of this rank's rows is a whole piece that floats.
};

/// A pivot that is negative by less than this share of its row's mass is a zero that rounding has moved.
constexpr double nullPivot = 1e-7;

/// `layout` counts the aggregates. Unless `fewer` is null, the level moves to those ranks.
/// There is none if a diagonal entry is negative, which shows that M is indefinite. Collective.
std::optional<CoarseLevel> coarsen(const Level& fine, const std::vector<double>& mass,
                                   const Aggregates& groups, const Layout& layout, const FewerRanks* fewer);

/// Relaxes `M w = 0` from the constant vector, and replaces M by `M diag(w)`, or with `bothSides` by
/// `diag(w) M diag(w)`. The constant vector is then closer to a null vector. Returns w. Collective.
std::vector<float> adapt(Level& level, bool bothSides);

/// Dense LU of a small level that one rank holds whole.
///
/// Each pivot is computed from its row's sum, as Grassmann, Taksar and Heyman do. For an M-matrix nothing
/// then cancels, so the pivot of a floating piece is exactly zero, and that of a weakly held piece is
/// accurate. LAPACK could not tell the two apart.
class CoarsestSolver {
 public:
  /// `mass` is as in `CoarseLevel`. The sums are those of the finest level, in double precision.
  CoarsestSolver(const Level& level, const std::vector<double>& mass, bool columnsSumToZero);

  bool isIndefinite() const { return isIndefinite_; }
  bool isSingular() const { return isSingular_; }
  /// `r` is divided by the level's pivots. The unknown of a null pivot is set to zero.
  void solve(const float* r, float* x);
  /// In place, for a right-hand side that is not divided.
  void solve(double* y) const;
  void solveTransposed(double* y) const;

 private:
  Dense factors_;  ///< With the inverse pivots on the diagonal.
  std::vector<double> rowScale_, work_;
  bool isIndefinite_ = false;
  bool isSingular_ = false;
};

}  // namespace Cimmino::detail
