#include "Cimmino/pipeline/Choices.hpp"

#include <cmath>

#include "Cimmino/core/Lanczos.hpp"

namespace Cimmino::detail {

Conditioning probeConditioning(const Matrix& scaled) {
  const int owned = scaled.columns().local();
  Panel start(owned, 1, scaled.localColumns() - owned);
  for (int c = 0; c < owned; ++c) start(c, 0) = noise(0, scaled.columnId(c));
  Panel image(scaled.rows().local(), 1);
  const PanelMap normalMatrix = [&](const Panel& x, Panel& y) {
    scaled.halo().importFrom(x.row(0), x.ghostRows());
    multiply(scaled.local(), image.rows(), x, {image.row(0), 1, 1});
    y.fill(0);
    addTransposeProduct(scaled.local(), {image.row(0), 1, 1}, y);
    scaled.halo().exportTo(y.ghostRows(), y.row(0), add);
  };
  // The spread only grows. Where the spectrum reaches down to zero, it is about the square of the steps.
  constexpr int steps = 12;
  const auto isBelow = [](const Extremes& e, double spread) { return e.largest < spread * e.smallest; };
  const auto isGood = [&](const Extremes& e) { return e.steps <= steps && isBelow(e, 50); };
  const auto isFair = [&](const Extremes& e) { return isBelow(e, e.steps <= steps ? 100 : 250); };
  const Extremes found =
      lanczos(scaled.team(), normalMatrix, std::move(start), 2 * steps, 0,
              [&](const Extremes& e) { return !isFair(e) || (e.steps == steps && isGood(e)); });
  if (isGood(found)) return Conditioning::Good;
  return isFair(found) ? Conditioning::Fair : Conditioning::Poor;
}

double directFlopLimit(const Matrix& scaled, const Settings& settings) {
  constexpr Id largestGathered = 8'000'000;
  // An iterative solve takes about as long as this many factorization flops for each entry.
  constexpr double flopsPerEntry = 5e4;
  const Id entries = scaled.globalEntries();
  const bool open = settings.partition.method == PartitionMethod::Rip &&
                    settings.partition.backend != Backend::Scotch && settings.projection.form == Form::Auto &&
                    settings.projection.solver == "MUMPS";
  return open && entries <= largestGathered ? flopsPerEntry * static_cast<double>(entries) : 0;
}

int paperBlockCount(Id rows) {
  return static_cast<int>(divideUp<Id>(rows, rows < 100'000 ? 10'000 : 20'000));
}

int chooseBlockCount(const Layout& rows) {
  const Id ranks = rows.team().size();
  return static_cast<int>(std::max<Id>(2, ranks * divideUp(rows.global(), ranks * rowsPerBlock)));
}

double chooseReplication(const BlockGraph& blocks) {
  if (blocks.cut() == 0) return 0;
  // Where the cut is light, a few rows carry all of it: the share is (cut / rows)^(1/4) / 2, in hundredths.
  const double cutPerRow = blocks.cut() / std::accumulate(blocks.rows.begin(), blocks.rows.end(), 0.0);
  return std::clamp(std::round(50 * std::pow(cutPerRow, 0.25)) / 100, 0.05, 0.25);
}

double chooseDropTolerance(const BlockGraph& blocks, Conditioning conditioning) {
  // With no small singular value in B, no dropping can slow the iteration much. It pays once the factors are
  // costly, for which a block's edges times its rows are a rough measure.
  constexpr double costly = 6e7;
  const auto mean = [&](const std::vector<Id>& counts) {
    return std::accumulate(counts.begin(), counts.end(), 0.0) / blocks.blocks();
  };
  return conditioning != Conditioning::Poor && mean(blocks.innerEdges) * mean(blocks.rows) > costly ? 0.1 : 0;
}

bool areMild(double meanInverseSquare) {
  // Second-order 3D problems break even at 5 to 8; convection lies below, and 2D diffusion far above.
  return meanInverseSquare < 6.5;
}

}  // namespace Cimmino::detail
