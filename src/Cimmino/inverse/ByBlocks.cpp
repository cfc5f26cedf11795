#include "Cimmino/inverse/Inverses.hpp"

#include <deque>

#include "Cimmino/inverse/BlockSum.hpp"
#include "Cimmino/inverse/SquareParts.hpp"

namespace Cimmino::detail {
namespace {

/// What the blocks of a rank have in common.
struct Shared {
  MakeInverse make;
  SquareParts parts;
  std::vector<int> numbers;  ///< `squarePart`'s.
  Panel columns{};           ///< One block's at a time.
};

/// For `B_k = [D, E]` with a square D, this is `[M; 0]` with the inner inverse M of D. Unlike a projection,
/// it leaves the other blocks' unknowns alone.
class SquareTerm : public BlockSum::Term {
 public:
  SquareTerm(const BlockSum::Block& block, Shared& shared) : block_(block), shared_(shared) {}

  Forecast analyze(const Team& group) override {
    inverse_.reset();
    const Layout layout(group, block_.own);
    square_.emplace(Matrix::withGhosts(layout, layout, entries(), {}));
    inverse_ = shared_.make(*square_);
    return inverse_->analyze();
  }

  Verdict factor(double megabytes, bool valuesChanged) override {
    if (valuesChanged || square_->local().rows() < block_.own) *square_ = square_->withEntries(entries());
    const Verdict verdict = inverse_->factor(megabytes, valuesChanged);
    if (!traits().readsMatrix) *square_ = square_->withEntries({});
    return verdict;
  }

  void reserve(int width) override {
    inverse_->reserve(width);
    Panel& columns = shared_.columns;
    if (columns.width() != width || columns.rows() < block_.own) columns = Panel(block_.own, width);
  }

  void add(const Panel& r, Panel& z) override {
    Panel solution = shared_.columns.slice(0, block_.own);
    inverse_->solve(r.slice(block_.first, block_.own), solution);
    addToRows(columns(), {solution.row(0), solution.stride(), 1}, z);
  }

  void setTransposed(const Panel& z, Panel& r) override {
    Panel given = shared_.columns.slice(0, block_.own), rows = r.slice(block_.first, block_.own);
    copyRows(columns(), z, {given.row(0), given.stride(), 1});
    inverse_->solve(given, rows, true);
  }

  Traits traits() const { return inverse_->traits(); }

 private:
  const std::vector<int>& columns() const {
    static const std::vector<int> none;
    return block_.own > 0 ? shared_.parts.columns[block_.number] : none;
  }
  Csr entries() const {
    if (block_.own == 0) return {};
    return squarePart(block_.matrix(), columns(), shared_.parts.isCoupling[block_.number], shared_.numbers);
  }

  const BlockSum::Block& block_;
  Shared& shared_;
  std::optional<Matrix> square_;  ///< All its rows lie on the group's root.
  InversePointer inverse_;
};

class ByBlocks : public BlockSum {
 public:
  ByBlocks(const Matrix& b, const MakeBlocks& makeBlocks, MakeInverse inner)
      : BlockSum(b, makeBlocks),
        shared_{std::move(inner), findSquareParts(blocks_), std::vector<int>(blocks_.localColumns(), -1)} {}

  Forecast analyze() override { return shared_.parts.exist() ? BlockSum::analyze() : Forecast{}; }

  Verdict factor(double megabytes, bool valuesChanged) override {
    if (!shared_.parts.exist()) return {Verdict::Inaccurate};
    Verdict verdict = BlockSum::factor(megabytes, valuesChanged);
    // The couplings may make the matrix regular although a square part is not.
    verdict.hasNullSpace = false;
    verdict.row = -1;
    const auto allHave = [&](bool Traits::*trait) {
      return !team().any(!std::all_of(terms_.begin(), terms_.end(),
                                      [&](const SquareTerm& term) { return term.traits().*trait; }));
    };
    traits_.isLinear = allHave(&Traits::isLinear);
    traits_.isTransposable = allHave(&Traits::isTransposable);
    return verdict;
  }

  Traits traits() const override { return traits_; }

  std::optional<Couplings> couplings() const override {
    Couplings left{{}, shared_.parts.blockOfColumn};
    for (const Block& block : blocks_.blocks()) {
      const Csr& rows = block.matrix();
      for (int i = 0; i < block.own; ++i) {
        for (std::size_t k = rows.start[i]; k < rows.start[i + 1]; ++k) {
          if (shared_.parts.isCoupling[block.number][k]) left.entries.append(rows.index[k], rows.value[k]);
        }
        left.entries.endRow();
      }
    }
    return left;
  }

 private:
  Term& addTerm(const Block& block) override { return terms_.emplace_back(block, shared_); }

  Shared shared_;
  std::deque<SquareTerm> terms_;
  Traits traits_;
};

}  // namespace

MakeInverse byBlocks(MakeBlocks makeBlocks, MakeInverse inner) {
  return [makeBlocks = std::move(makeBlocks), inner = std::move(inner)](const Matrix& b) {
    return std::make_unique<ByBlocks>(b, makeBlocks, inner);
  };
}

}  // namespace Cimmino::detail
