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
    if (exists_ && parts.block.number >= 0) columns_ = parts.workspace.square.columns[parts.block.number];
  }

  std::optional<Forecast> analyze(const Team& group) override {
    return exists_ ? FactoredProjection::analyze(group) : Forecast{};
  }
  Verdict factor(double megabytes, bool valuesChanged) override {
    return exists_ ? FactoredProjection::factor(megabytes, valuesChanged) : Verdict{Verdict::Inaccurate};
  }

 private:
  std::optional<System> assemble() override {
    Csr square;
    square.reserve(block().entries());
    square.start.reserve(block().start.size());
    for (int k = 0; k < count(columns_); ++k) numbers_[columns_[k]] = k;
    for (int i = 0; i < block().rows(); ++i) {
      block().forRow(i, [&](int c, double value) {
        if (numbers_[c] >= 0) square.append(numbers_[c], value);
      });
      square.endRow();
    }
    for (const int c : columns_) numbers_[c] = -1;
    return System{std::move(square), Structure::Unsymmetric, 0};
  }

  void loadColumns(const Panel& x, Strided work) const override { copyRows(columns_, x, work); }
  void addSolution(Strided work, Panel& y) const override { addToRows(columns_, work, y); }

  bool exists_;
  std::vector<int>& numbers_;
  std::vector<int> columns_;
};

}  // namespace

ProjectionPointer makeSquareProjection(const ProjectionParts& parts) {
  return std::make_unique<SquareProjection>(parts);
}

}  // namespace Cimmino::detail
