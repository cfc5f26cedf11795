#pragma once

#include <dmumps_c.h>

#include <cmath>
#include <vector>

#include "Cimmino/core/Csr.hpp"
#include "Cimmino/core/Team.hpp"

namespace Cimmino::detail {

/// A symmetric matrix is given by its lower triangle.
enum class Structure {
  Unsymmetric,
  PositiveDefinite,
  Bordered,  ///< Positive semidefinite but for a border, so that pivoting seldom changes the order.
  Indefinite
};

/// What the analysis expects of the factorization.
struct Forecast {
  double flops = 0;      ///< Of the whole group.
  double entries = 0;    ///< Of the whole factor.
  double megabytes = 0;  ///< On this rank.
  /// Whether further ranks may help. A long chain of small fronts gives them nothing to do, and MUMPS's
  /// recursive mapping of it overflows the stack.
  bool shareable = false;
};

/// How a factorization ended, on every rank of the group.
struct Verdict {
  bool singular = false;  ///< Or, where it should have been, not positive definite.
  int row = -1;           ///< A row with a null pivot, if one is known.
};

struct OrderingHints {
  std::vector<int> order;       ///< On the root, from another analysis of the pattern; empty to choose one.
  double flopLimit = HUGE_VAL;  ///< No effort is spent on an order that could not come below this.
};

/// One MUMPS instance. Calls are collective over the group, whose root holds the matrix and the vectors.
/// On the other ranks, the matrix has no rows.
class Mumps {
 public:
  Mumps(Team group, Structure structure);
  ~Mumps();
  Mumps(const Mumps&) = delete;
  Mumps& operator=(const Mumps&) = delete;

  Forecast analyze(const MatrixView& matrix, const OrderingHints& hints);
  std::vector<int> order() const;
  /// Uses the present values every time, and retries with more workspace when that runs out.
  Verdict factor(const MatrixView& matrix);
  /// Overwrites the root's columns with the solutions.
  void solve(double* columns, int width, int leadingDimension);

  /// ICNTL(k) of the MUMPS manual.
  MUMPS_INT& control(int k) { return id_.icntl[k - 1]; }

 private:
  class Coordinates;

  /// INFOG(k), and KEEP(k) of its internal settings.
  int globalInfo(int k) const { return id_.infog[k - 1]; }
  MUMPS_INT& keep(int k) { return id_.keep[k - 1]; }
  bool is(Structure structure) const { return structure_ == structure; }
  void run(int job);
  void check(const char* phase) const;
  Forecast analyzeIn(std::vector<int> order, int merging);
  /// With little or no pivoting the factor's shape is known beforehand, and a `FrontPlan` can set it.
  Forecast analyzeByPlan(const MatrixView& matrix, const OrderingHints& hints);
  Forecast analyzeFreely(const MatrixView& matrix, const OrderingHints& hints);

  Team group_;
  Structure structure_;
  DMUMPS_STRUC_C id_{};
  std::vector<std::pair<int, int>> zeros_;  ///< Added to the matrix, to shape its fronts.
};

}  // namespace Cimmino::detail
