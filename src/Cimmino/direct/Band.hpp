#pragma once

#include "Cimmino/direct/BandShape.hpp"
#include "Cimmino/direct/Engine.hpp"

namespace Cimmino::detail {

/// How a band is factored.
enum class BandKind {
  Real,
  Complex,
  Definite  ///< By Cholesky's method. A matrix that turns out to be indefinite is factored again as `Real`.
};

/// What the factors of that shape take. A complex flop counts as four.
Forecast bandForecast(const BandShape& shape, BandKind kind);

/// LAPACK's band solver. The border is eliminated last, by its Schur complement, so the band by itself must
/// be nonsingular.
std::unique_ptr<SerialEngine> makeBand(Structure structure, BandShape shape, BandKind kind);

}  // namespace Cimmino::detail
