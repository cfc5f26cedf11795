#pragma once

#include "Cimmino/iteration/StoppingCriterion.hpp"

namespace Cimmino::detail {

/// Solves `B y = f` from zero with the inverse in use, to a tolerance and within so many iterations.
using ProbeSolve =
    std::function<Result(const JudgedSystem& system, const Panel& f, double tolerance, int limit, Panel& y)>;

/// A lower estimate of `|B^-1|`, from a solve with a random right-hand side. Collective.
///
/// A penalty gives B tiny singular values. The user's right-hand side may have almost nothing along their
/// vectors, so that an iteration passes the stopping test while x is wrong there. Noise has its full share
/// along every vector. `harmful` is the `|B^-1|` at which the error of the user's x would be 1%. `isCheap`
/// says that `limit` iterations are negligible work. The result is empty if the application interrupts the
/// probe.
std::optional<double> probeWithNoise(const JudgedSystem& system, double harmful, int limit, bool isCheap,
                                     const ProbeSolve& solve);

/// `|A| |x|` times the unit roundoff, with random signs: what rounding A's entries does to the residual.
Panel roundingNoise(const JudgedSystem& system, const Panel& x);

}  // namespace Cimmino::detail
