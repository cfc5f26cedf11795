#pragma once

#include "Cimmino/iteration/Cycle.hpp"
#include "Cimmino/iteration/Recycler.hpp"

namespace Cimmino::detail {

/// Runs Belos's block CG on a cycle, with seeded extra columns up to `width`. The weights and the recycled
/// vectors precondition it.
Stop runBlockCg(Projector& projector, Cycle& cycle, int width, const Weights& weights, Recycler& recycler,
                std::uint64_t seed);

/// The column panels of `width` that a cycle holds at once.
constexpr int blockCgPanels = 8;

}  // namespace Cimmino::detail
