#include "Cimmino/projection/FactoredProjection.hpp"

namespace Cimmino::detail {

std::optional<Forecast> FactoredProjection::analyze(const Team& group) {
  std::vector<int> order = solver_ ? solver_->order() : std::vector<int>();
  solver_.reset();
  std::optional<System> system = assemble();
  if (group.any(!system) || !system) return std::nullopt;
  firstRow_ = system->firstRow;
  unknowns_ = system->matrix.rows();
  const auto structure = static_cast<Structure>(group.max(static_cast<int>(system->structure)));
  solver_ = std::make_unique<DirectSolver>(recipe().factor, group, structure,
                                           SplitCsr{std::move(system->matrix)}, std::move(order));

  return solver_->analyze();
}

Verdict FactoredProjection::factor(double megabytes, bool valuesChanged) {
  if (valuesChanged) {
    if (std::optional<System> system = assemble()) solver_->setValues({std::move(system->matrix)});
  }
  Verdict verdict = solver_->factor(megabytes);
  verdict.row =
      verdict.row >= firstRow_ && verdict.row - firstRow_ < block().rows() ? verdict.row - firstRow_ : -1;
  return verdict;
}

Strided FactoredProjection::clearedWorkspace(int width) {
  const Strided work = solver_->workspace(width, parts_.workspace.columns);
  for (int j = 0; j < width; ++j) {
    double* column = work.values + j * work.column;
    std::fill_n(column, firstRow_, 0.0);
    std::fill(column + firstRow_ + block().rows(), column + unknowns_, 0.0);
  }
  return work;
}

void FactoredProjection::addProjection(const Panel& x, Panel& y) {
  const Strided work = clearedWorkspace(x.width());
  multiply(block(), block().rows(), x, {work.values + firstRow_, work.row, work.column});
  solver_->solve();
  addSolution(work, y);
}

void FactoredProjection::addMinimumNorm(const Panel& f, Panel& y) {
  const Strided work = clearedWorkspace(f.width());
  for (int i = 0; i < block().rows(); ++i) {
    for (int j = 0; j < f.width(); ++j)
      work.values[firstRow_ + i + j * work.column] = f(parts_.block.first + i, j);
  }
  solver_->solve();
  addSolution(work, y);
}

void FactoredProjection::setMultipliers(const Panel& x, Panel& z) {
  const Strided work = solver_->workspace(x.width(), parts_.workspace.columns);
  std::fill_n(work.values, x.width() * work.column, 0.0);
  loadColumns(x, work);
  solver_->solve();
  for (int i = 0; i < block().rows(); ++i) {
    for (int j = 0; j < x.width(); ++j)
      z(parts_.block.first + i, j) = work.values[firstRow_ + i + j * work.column];
  }
}

}  // namespace Cimmino::detail
