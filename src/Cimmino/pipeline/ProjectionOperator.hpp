#pragma once

#include "Cimmino/pipeline/Pipeline.hpp"

namespace Cimmino::detail {

/// H as a `Tpetra::Operator` on the matrix's domain map.
Teuchos::RCP<const Operator> makeProjectionOperator(std::shared_ptr<Pipeline> pipeline);

/// `sweep` for the application's vectors: scales B's rows, and returns a home panel in the scaled unknowns.
Panel sweepScaled(Pipeline& pipeline, const MultiVector& b, int sweeps);

/// `X = alpha P + beta X`. With beta 0, X's values are not read. `scratch` is shaped like P.
void combineInto(double alpha, const Panel& p, double beta, MultiVector& x, Panel& scratch);

}  // namespace Cimmino::detail
