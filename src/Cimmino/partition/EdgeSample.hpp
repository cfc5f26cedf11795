#pragma once

#include <optional>

#include "Cimmino/linalg/Matrix.hpp"

namespace Cimmino::detail {

/// A sparser graph in which every cut has the same expected cost, the same on any number of ranks.
///
/// A vertex with over three times `perVertex` edges sets a level that about `perVertex` of them reach. An
/// edge below the levels of both its ends is raised to the lower one, or dropped, by lot. Keeping only the
/// costliest edges would hide the weak direction of an anisotropic problem, and can double the iterations.
/// Nothing is returned, on every rank, where no vertex has that many edges.
std::optional<Matrix> sampleEdges(const Matrix& graph, int perVertex);

}  // namespace Cimmino::detail
