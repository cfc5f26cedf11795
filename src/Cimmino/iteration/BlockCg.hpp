#pragma once

#include "Cimmino/iteration/Cycle.hpp"
#include "Cimmino/iteration/Recycler.hpp"

namespace Cimmino::detail {

/// How a cycle's columns are made up to a block.
struct Columns {
  int width;
  std::uint64_t seed;  ///< Of the extra ones.
  bool mayNarrow;      ///< Whether they may leave before the end.
};

/// Runs Belos's block CG on a cycle. The weights and the recycled vectors precondition it.
Stop runBlockCg(Projector& projector, Cycle& cycle, Columns columns, const Weights& weights,
                Recycler& recycler);

/// The column panels of `width` that a cycle holds at once.
constexpr int blockCgPanels = 8;

}  // namespace Cimmino::detail
