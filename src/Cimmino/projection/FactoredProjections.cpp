// The Gram form and the augmented form.

#include "Cimmino/direct/DirectSolver.hpp"
#include "Cimmino/projection/BlockMatrices.hpp"
#include "Cimmino/projection/LocalProjection.hpp"

namespace Cimmino::detail {
namespace {

/// What the forms share that solve with a matrix made from one block.
class FactoredProjection : public LocalProjection {
 public:
  explicit FactoredProjection(const ProjectionParts& parts) : parts_(parts) {}

  std::optional<Forecast> analyze(const Team& group) override {
    std::vector<int> order = solver_ ? solver_->order() : std::vector<int>();
    solver_.reset();
    std::optional<System> system = assemble();
    if (group.any(!system) || !system) return std::nullopt;
    firstRow_ = system->firstRow;
    unknowns_ = system->matrix.rows();
    const auto structure = static_cast<MatrixKind>(group.max(static_cast<int>(system->structure)));
    // The plan counts a copy of the block for the solver's use, and a Gram matrix may be far fuller.
    const std::size_t excess =
        system->matrix.entries() - std::min(system->matrix.entries(), block().entries());
    solver_ = std::make_unique<DirectSolver>(recipe().factor, group, structure,
                                             SplitCsr{std::move(system->matrix)}, std::move(order));
    Forecast forecast = solver_->analyze();
    constexpr double bytesPerEntry = 28;
    forecast.passingMegabytes += bytesPerEntry * static_cast<double>(excess) / megabyte;
    return forecast;
  }

  Verdict factor(double megabytes, bool valuesChanged) override {
    if (valuesChanged) {
      if (std::optional<System> system = assemble()) solver_->setValues({std::move(system->matrix)});
    }
    Verdict verdict = solver_->factor(megabytes);
    verdict.row =
        verdict.row >= firstRow_ && verdict.row - firstRow_ < block().rows() ? verdict.row - firstRow_ : -1;
    return verdict;
  }

  void reserve(int width) override { workspace(width); }
  void addProjection(const Panel& x, Panel& y) override {
    const Strided work = clearedWorkspace(x.width());
    multiply(block(), block().rows(), x, {work.values + firstRow_ * work.row, work.row, work.column});
    solver_->solve();
    addSolution(work, y);
  }

  void addMinimumNorm(const Panel& f, Panel& y) override {
    const Strided work = clearedWorkspace(f.width());
    for (int i = 0; i < block().rows(); ++i) {
      for (int j = 0; j < f.width(); ++j)
        work.values[(firstRow_ + i) * work.row + j * work.column] = f(parts_.block.first + i, j);
    }
    solver_->solve();
    addSolution(work, y);
  }

  void setMultipliers(const Panel& x, Panel& z) override {
    const Strided work = workspace(x.width());
    std::fill_n(work.values, std::ptrdiff_t{unknowns_} * x.width(), 0.0);
    loadColumns(x, work);
    solver_->solve();
    for (int i = 0; i < block().rows(); ++i) {
      for (int j = 0; j < x.width(); ++j)
        z(parts_.block.first + i, j) = work.values[(firstRow_ + i) * work.row + j * work.column];
    }
  }

 protected:
  struct System {
    Csr matrix;  ///< Its lower triangle.
    MatrixKind structure;
    int firstRow;  ///< Where the block's rows lie among its unknowns.
  };

  /// From the block's present values; always with the same pattern.
  virtual std::optional<System> assemble() = 0;
  /// The right-hand side whose solution holds `(B_k^+)^T X` at the block's rows, into zeros.
  virtual void loadColumns(const Panel& x, Strided work) const = 0;
  /// Adds the minimum-norm solution that the solved system holds.
  virtual void addSolution(Strided work, Panel& y) const = 0;

  const Csr& block() const { return parts_.block.matrix(); }
  const ProjectionRecipe& recipe() const { return parts_.recipe; }
  int localColumns() const { return parts_.workspace.localColumns; }
  Compressed compressed() const { return compress(block(), parts_.workspace.numbers); }

 private:
  Strided workspace(int width) { return solver_->workspace(width, parts_.workspace.columns, true); }

  /// The solver's columns, with zeros outside the block's rows.
  Strided clearedWorkspace(int width) {
    const Strided work = workspace(width);
    for (int j = 0; j < width; j += static_cast<int>(work.row)) {
      double* column = work.values + j * work.column;
      std::fill_n(column, firstRow_ * work.row, 0.0);
      std::fill(column + (firstRow_ + block().rows()) * work.row, column + unknowns_ * work.row, 0.0);
    }
    return work;
  }

  ProjectionParts parts_;
  std::unique_ptr<DirectSolver> solver_;
  int firstRow_ = 0;
  int unknowns_ = 0;
};

/// `B_k^+ = B_k^T (B_k B_k^T)^-1`. It is the faster form, but squares the block's condition number.
class GramProjection : public FactoredProjection {
 public:
  using FactoredProjection::FactoredProjection;

 private:
  std::optional<System> assemble() override {
    Csr dense;
    std::optional<Csr> gram = denseGramMatrix(block(), localColumns());
    if (!gram) {
      Compressed sparse = compressed();
      dense = extractDenseColumns(sparse);
      const double limit = recipe().mostFill * static_cast<double>(block().entries() + block().rows() + 1);
      gram = gramMatrix(sparse, static_cast<std::size_t>(std::min(limit, 1e18)));
    }
    if (!gram) return std::nullopt;
    if (recipe().dropTolerance > 0) {
      if (kept_.empty()) kept_ = significantEntries(*gram, recipe().dropTolerance);
      gram = thinned(*gram, kept_);
    }
    for (int i = 0; i < gram->rows() && recipe().shift > 0; ++i) {
      for (std::size_t k = gram->start[i]; k < gram->start[i + 1]; ++k)
        gram->value[k] += gram->index[k] == i ? recipe().shift : 0;
    }
    appendBorder(dense, *gram);
    return System{std::move(*gram), dense.rows() > 0 ? MatrixKind::Bordered : MatrixKind::PositiveDefinite,
                  0};
  }

  void loadColumns(const Panel& x, Strided work) const override {
    multiply(block(), block().rows(), x, work);
  }
  void addSolution(Strided work, Panel& y) const override { addTransposeProduct(block(), work, y); }

  std::vector<bool> kept_;  ///< The entries that were not dropped, if any may be.
};

/// `[alpha I, B_k^T; B_k, 0] [u; v] = [0; f]` gives `u = B_k^+ f`. A small alpha makes MUMPS pivot on the
/// block's own entries, and so avoids squaring its condition number.
class AugmentedProjection : public FactoredProjection {
 public:
  using FactoredProjection::FactoredProjection;

 private:
  std::optional<System> assemble() override {
    const Compressed touched = compressed();
    columns_ = touched.columns;
    return System{augmentedMatrix(touched, recipe().alpha, recipe().shift / recipe().alpha),
                  MatrixKind::Indefinite, count(columns_)};
  }

  void loadColumns(const Panel& x, Strided work) const override { copyRows(columns_, x, work); }
  void addSolution(Strided work, Panel& y) const override { addToRows(columns_, work, y); }

  std::vector<int> columns_;  ///< Those that the block touches.
};

}  // namespace

ProjectionPointer makeFactoredProjection(const ProjectionParts& parts) {
  if (parts.recipe.form == Form::Augmented) return std::make_unique<AugmentedProjection>(parts);
  return std::make_unique<GramProjection>(parts);
}

}  // namespace Cimmino::detail
