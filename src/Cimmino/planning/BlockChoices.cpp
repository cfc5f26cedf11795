#include "Cimmino/planning/BlockChoices.hpp"

#include <cmath>
#include <numeric>

namespace Cimmino::detail {

int paperBlockCount(Id rows) {
  constexpr Id large = 100'000, rowsPerBlock = 10'000;
  return static_cast<int>(divideUp(rows, rows < large ? rowsPerBlock : 2 * rowsPerBlock));
}

int usualBlockCount(Id rows, Id ranks) {
  // In 3D, larger blocks lose in time per iteration what they gain in iterations, and take more memory.
  constexpr Id rowsPerBlock = 4000;
  return static_cast<int>(std::max<Id>(2, ranks * divideUp(rows, ranks * rowsPerBlock)));
}

double chooseReplication(const BlockGraph& blocks) {
  if (blocks.cut() == 0) return 0;
  // Where the cut is light, a few rows carry all of it: the share is (cut / rows)^(1/4) / 2, in hundredths.
  const double cutPerRow = blocks.cut() / std::accumulate(blocks.rows.begin(), blocks.rows.end(), 0.0);
  constexpr double least = 0.05, most = 0.25, percent = 100;
  return std::clamp(std::round(percent * std::sqrt(std::sqrt(cutPerRow)) / 2) / percent, least, most);
}

double chooseDropTolerance(const BlockGraph& blocks, Conditioning conditioning) {
  // With no small singular value in B, no dropping can slow the iteration much. It pays once the factors are
  // costly, for which a block's edges times its rows are a rough measure.
  constexpr double costly = 6e7, tolerance = 0.1;
  const auto mean = [&](const std::vector<Id>& counts) {
    return std::accumulate(counts.begin(), counts.end(), 0.0) / blocks.blocks();
  };
  return conditioning != Conditioning::Poor && mean(blocks.innerEdges) * mean(blocks.rows) > costly
             ? tolerance
             : 0;
}

bool areMild(double meanInverseSquare) {
  // Second-order 3D problems break even at 5 to 8; convection lies below, and 2D diffusion far above.
  constexpr double breakEven = 6.5;
  return meanInverseSquare < breakEven;
}

}  // namespace Cimmino::detail
