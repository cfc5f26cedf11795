#pragma once

#include <optional>
#include <vector>

#include "Cimmino/linalg/Matrix.hpp"

namespace Cimmino::detail {

enum class ScalingType { Equilibrate, InfinityNorm, RowsOnly };
/// `Quick` takes a quarter of the sweeps in the 1-norm, and ends once the diagonal is strong.
enum class ScalingEffort { Auto, Quick, Thorough };

/// The diagonals of `B = Dr A Dc`, for this rank's rows and owned columns.
struct Scaling {
  std::vector<double> rows;
  std::vector<double> columns;
  double infinityNorm = 0;  ///< Of B.
};

struct ScalingOptions {
  ScalingType type = ScalingType::Equilibrate;
  double settled = 1e-2;  ///< A phase ends when all norms are within this of 1.
  ScalingEffort effort = ScalingEffort::Thorough;
  bool pairs = false;  ///< Whether A is the real form of a complex matrix.
};

/// Turns a finite A into B, whose rows have unit 2-norm or are empty. B does not depend on how A's rows were
/// scaled, so no row can hide another.
Scaling scale(Matrix& matrix, const ScalingOptions& options = {});

/// The factors of one matrix's columns, for later values on its pattern. Calls are collective.
class KeptScaling {
 public:
  /// `scaled` is the B that `scale` made.
  KeptScaling(const Matrix& scaled, Scaling scaling);

  /// As `scale`, if the columns are still about as well balanced as they were in that B. Otherwise it returns
  /// nothing, and leaves the matrix as it is.
  std::optional<Scaling> applyTo(Matrix& matrix) const;

 private:
  Scaling scaling_;
  std::vector<double> sums_;  ///< Of B's columns.
};

}  // namespace Cimmino::detail
