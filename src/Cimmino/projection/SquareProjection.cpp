#include "Cimmino/projection/FactoredProjection.hpp"

namespace Cimmino::detail {
namespace {

/// For `B_k = [D, E]` with a square D, `[D^-1; 0]` takes the place of `B_k^+`. It solves the block's
/// equations too, but leaves the other blocks' unknowns alone, so the projection is oblique and CG cannot use
/// it. The factors of D are far smaller than those of a Gram matrix.
class SquareProjection : public FactoredProjection {
 public:
  explicit SquareProjection(const ProjectionParts& parts)
      : FactoredProjection(parts),
        exists_(parts.workspace.square.exist()),
        numbers_(parts.workspace.numbers) {
    if (!exists_ || parts.block.number < 0) return;
    columns_ = parts.workspace.square.columns[parts.block.number];
    isCoupling_ = parts.workspace.square.isCoupling[parts.block.number];
  }

  std::optional<Forecast> analyze(const Team& group) override {
    return exists_ ? FactoredProjection::analyze(group) : Forecast{};
  }
  Verdict factor(double megabytes, bool valuesChanged) override {
    return exists_ ? FactoredProjection::factor(megabytes, valuesChanged) : Verdict{Verdict::Inaccurate};
  }
  const std::vector<bool>* ignoredEntries() const override { return &isCoupling_; }

 private:
  std::optional<System> assemble() override {
    return System{squarePart(block(), columns_, isCoupling_, numbers_), Structure::Unsymmetric, 0};
  }

  void loadColumns(const Panel& x, Strided work) const override { copyRows(columns_, x, work); }
  void addSolution(Strided work, Panel& y) const override { addToRows(columns_, work, y); }

  bool exists_;
  std::vector<int>& numbers_;
  std::vector<int> columns_;
  std::vector<bool> isCoupling_;
};

}  // namespace

ProjectionPointer makeSquareProjection(const ProjectionParts& parts) {
  return std::make_unique<SquareProjection>(parts);
}

}  // namespace Cimmino::detail
