#pragma once

#include "Cimmino/inverse/Inverse.hpp"
#include "Cimmino/multigrid/Suitability.hpp"

namespace Cimmino::detail {

struct MultigridOptions {
  /// Whether to go on with the smoother alone where a coarse level shows the matrix to be indefinite.
  bool acceptsIndefinite = false;
  /// For the matrix's present values. If it is not set, the inverse assesses its matrix itself.
  std::function<const Suitability&()> suitability{};
  /// Whether it is to be a fixed linear map with a transpose, to double precision. That takes more work and
  /// memory.
  bool isLinear = false;
};

/// One multigrid cycle. Unless it is to be a linear map, it needs a flexible Krylov method.
MakeInverse multigrid(MultigridOptions options = {});
/// One solve with that cycle's smoother.
MakeInverse relaxation(MultigridOptions options = {});

/// What either holds on a rank with so many rows and entries, with the vectors of its Krylov method.
double multigridMegabytes(double rows, double entries, bool coarsens, bool isSymmetric, bool isLinear);

}  // namespace Cimmino::detail
