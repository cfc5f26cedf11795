#include "Cimmino/projection/BlockProjection.hpp"

#include <algorithm>
#include <cmath>

namespace Cimmino::detail {
namespace {

/// `Auto` gives up a Gram matrix whose triangle has this many times the block's entries and rows.
constexpr std::size_t mostGramFill = 12;

/// Bounds on the check's error, which is about the relative error in the block's worst direction. A
/// slightly inexact projection only reweights the residual, so the first can be generous.
constexpr double accurate = 0.04;
constexpr double useless = 0.2;

/// A small multiple of the identity makes MUMPS pivot on B's entries, and so avoids squaring its condition.
constexpr double stableAlpha = 1e-8;

Structure structureOf(Form form, bool bordered) {
  if (form == Form::Square) return Structure::Unsymmetric;
  if (form == Form::Augmented) return Structure::Indefinite;
  return bordered ? Structure::Bordered : Structure::PositiveDefinite;
}

}  // namespace

BlockProjection::BlockProjection(const Csr& block, bool whole, ProjectionOptions options,
                                 BlockScratch& scratch)
    : block_(block), whole_(whole), options_(std::move(options)), scratch_(scratch) {}

std::optional<Csr> BlockProjection::matrixOfForm(bool limited) {
  border_ = 0;
  if (form_ == Form::Square) {
    columns_.resize(block_.rows());
    std::iota(columns_.begin(), columns_.end(), 0);
    return block_;
  }
  Compressed compressed = compress(block_, scratch_.numbers);
  columns_ = compressed.columns;
  if (form_ == Form::Augmented) return augmentedMatrix(compressed, alpha_);
  const Csr dense = extractDenseColumns(compressed);
  std::optional<Csr> gram =
      gramMatrix(compressed, limited ? mostGramFill * (block_.entries() + block_.rows()) : SIZE_MAX);
  if (!gram) return gram;
  if (isInexact()) {
    if (kept_.empty()) kept_ = significantEntries(*gram, options_.dropTolerance);
    gram = thinned(*gram, kept_);
  }
  border_ = dense.rows();
  appendBorder(dense, *gram);
  return gram;
}

void BlockProjection::start(Form form, OrderingHints hints) {
  solver_.reset();
  form_ = form;
  const std::optional<Csr> matrix = matrixOfForm(options_.form == Form::Auto);
  if (group_.any(!matrix)) return start(Form::Augmented);
  const Structure structure = structureOf(form_, group_.any(border_ > 0));
  solver_ = std::make_unique<DirectSolver>(options_.solver, group_, structure, *matrix, std::move(hints));
  forecast_ = solver_->analyze();
}

void BlockProjection::analyze(const Team& group, double flopLimit) {
  group_ = group;
  group_.together([&] {
    const Form first = options_.form != Form::Auto ? options_.form : whole_ ? Form::Square : Form::Gram;
    const auto known = static_cast<Form>(group_.max(static_cast<int>(form_)));
    start(known == Form::Auto ? first : known, {solver_ ? solver_->order() : std::vector<int>(), flopLimit});
  });
}

bool BlockProjection::preferStable() {
  if (form_ != Form::Gram || options_.form != Form::Auto) return false;
  const bool wasInexact = isInexact();
  options_.dropTolerance = 0;
  group_.together([&] { start(wasInexact ? Form::Gram : Form::Augmented); });
  return true;
}

Verdict BlockProjection::factor(bool valuesChanged, double spareMegabytes) {
  return group_.together([&] {
    if (valuesChanged) solver_->setValues(*matrixOfForm(false));
    const double mostMegabytes = forecast_.megabytes + spareMegabytes;
    for (;;) {
      if (forecast_.megabytes > mostMegabytes) {
        throw InputError(
            text("a block is too ill-conditioned for the Gram form, and the augmented form exceeds the "
                 "Memory Budget by ",
                 std::ceil(forecast_.megabytes - mostMegabytes), " MB; raise it, or use more ranks"));
      }
      const Verdict verdict = solver_->factor();
      const Check result = verdict.singular ? Check{HUGE_VAL, verdict.row - rowOffset()} : check();
      if (result.error <= accurate || (isInexact() && !verdict.singular)) return Verdict{};
      if (preferStable()) continue;
      if (form_ == Form::Augmented && alpha_ != stableAlpha) {
        alpha_ = stableAlpha;
        solver_->setValues(*matrixOfForm(false));
        continue;
      }
      const bool isRow = group_.isRoot() && result.worstRow < block_.rows();
      return Verdict{!(result.error < useless), group_.max(isRow ? result.worstRow : -1)};
    }
  });
}

BlockProjection::Check BlockProjection::check() {
  // Solve B w = r for random r. The error lies along B's smallest singular vector, where r has size 1.
  const int rows = block_.rows();
  const auto r = [](int i, int j) { return noise(j, i); };
  const Strided work = clearedWorkspace(checkWidth);
  for (int j = 0; j < checkWidth; ++j) {
    for (int i = 0; i < rows; ++i) work.values[rowOffset() + i + j * work.column] = r(i, j);
  }
  group_.checkpoint();
  solver_->solve();

  double error = 0;
  double norm = 0;
  std::pair worst{0.0, 0};
  std::vector<double> w(columns_.size());
  for (int c = 0; c < count(columns_); ++c) scratch_.numbers[columns_[c]] = c;
  for (int j = 0; j < checkWidth; ++j) {
    const double* z = work.values + j * work.column;
    std::fill(w.begin(), w.end(), 0.0);
    if (form_ == Form::Gram) {
      for (int i = 0; i < rows; ++i) {
        block_.forRow(i, [&](int c, double value) { w[scratch_.numbers[c]] += value * z[i]; });
      }
    } else {
      std::copy_n(z, w.size(), w.begin());
    }
    for (int i = 0; i < rows; ++i) {
      double miss = r(i, j);
      block_.forRow(i, [&](int c, double value) { miss -= value * w[scratch_.numbers[c]]; });
      error += miss * miss;
      // Dependent rows have huge multipliers. LU has none, and misses on those rows instead.
      worst = std::max(worst, {std::abs(form_ == Form::Square ? miss : z[rowOffset() + i]), i});
    }
    norm += std::inner_product(w.begin(), w.end(), w.begin(), 0.0);
  }
  for (const int column : columns_) scratch_.numbers[column] = -1;
  inverseNorm_ = std::sqrt(norm);
  return {std::sqrt(group_.sum(error)), worst.second};
}

Strided BlockProjection::clearedWorkspace(int width) {
  const Strided work = solver_->workspace(width, scratch_.columns);
  for (int j = 0; j < width; ++j) {
    double* column = work.values + j * work.column;
    std::fill_n(column, rowOffset(), 0.0);
    std::fill_n(column + rowOffset() + block_.rows(), border_, 0.0);
  }
  return work;
}

void BlockProjection::addSolution(Strided solution, Panel& y) const {
  if (form_ == Form::Gram) return addTransposeProduct(block_, solution, y);
  addToRows(columns_, solution, y);
}

void BlockProjection::addProjection(const Panel& x, Panel& y) {
  if (form_ == Form::Square) return axpby(1, x, 1, y);
  const Strided work = clearedWorkspace(x.width());
  multiply(block_, block_.rows(), x, {work.values + rowOffset(), work.row, work.column});
  solver_->solve();
  addSolution(work, y);
}

void BlockProjection::addMinimumNorm(const Panel& f, int first, Panel& y) {
  const Strided work = clearedWorkspace(f.width());
  for (int i = 0; i < block_.rows(); ++i) {
    for (int j = 0; j < f.width(); ++j) work.values[rowOffset() + i + j * work.column] = f(first + i, j);
  }
  solver_->solve();
  addSolution(work, y);
}

}  // namespace Cimmino::detail
