#include "Cimmino/planning/MemoryModel.hpp"

#include "Cimmino/iteration/IterationOptions.hpp"

namespace Cimmino::detail {
namespace {

constexpr double bytesPerEntry = 12;
/// The scaled matrix's row pointer and scale factors, and the numbers of its row and column.
constexpr double bytesPerMatrixRow = 40;
/// The objects of a block and of its Amesos2 solver, whatever its size.
constexpr double bytesPerBlock = 10'000;

double matrixMegabytes(const Load& load) {
  return (bytesPerEntry * load.entries + bytesPerMatrixRow * load.blockRows) / megabyte;
}

}  // namespace

Load estimateLoad(const Facts& facts, double share, double factorMegabytes) {
  return {facts.fullestShare * facts.entries,
          share * facts.entries,
          share * facts.rows,
          share * facts.columns,
          facts.rows,
          factorMegabytes,
          0};
}

Load loadOf(const DistributedBlocks& blocks) {
  Load load;
  for (const auto& block : blocks.blocks())
    load.blockEntries += static_cast<double>(block.matrix().entries());
  load.blockRows = count(blocks.rowIds());
  load.blockColumns = blocks.localColumns();
  load.blocks = count(blocks.blocks());
  return load;
}

double heldMegabytes(const Footprint& footprint, const Load& load) {
  const double bytes = bytesPerEntry * footprint.matrixCopies * load.blockEntries +
                       footprint.bytesPerRow * load.blockRows +
                       footprint.bytesPerGlobalRow * load.globalRows + bytesPerBlock * load.blocks;
  return matrixMegabytes(load) + bytes / megabyte + load.factorMegabytes;
}

double vectorMegabytes(const Load& load, int width) {
  constexpr double rowPanels = 4;
  const double rows = blockCgPanels * load.blockColumns + rowPanels * load.blockRows;
  // The iterates and their residuals, and the probe of the error, take so much more than that.
  constexpr double singleColumns = 2;
  const double singles = singleColumns * (load.blockColumns + load.blockRows);
  return sizeof(double) * (rows * (Panel::strideFor(width) + 1) + singles) / megabyte;
}

double preparingMegabytes(const Footprint& footprint, const Load& load) {
  return matrixMegabytes(load) + footprint.preparingMegabytes;
}

double solvingMegabytes(const Footprint& footprint, const Load& load, int width) {
  const double vectors = footprint.vectors > 0
                             ? sizeof(double) * footprint.vectors * width * load.blockRows / megabyte
                             : vectorMegabytes(load, width);
  return heldMegabytes(footprint, load) + std::max(vectors, load.passingMegabytes);
}

}  // namespace Cimmino::detail
