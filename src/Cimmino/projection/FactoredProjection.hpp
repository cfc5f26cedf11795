#pragma once

#include "Cimmino/direct/DirectSolver.hpp"
#include "Cimmino/projection/LocalProjection.hpp"

namespace Cimmino::detail {

/// What the forms share that solve with a matrix made from one block.
class FactoredProjection : public LocalProjection {
 public:
  explicit FactoredProjection(const ProjectionParts& parts) : parts_(parts) {}

  std::optional<Forecast> analyze(const Team& group) override;
  Verdict factor(double megabytes, bool valuesChanged) override;
  void reserve(int width) override { solver_->workspace(width, parts_.workspace.columns); }
  void addProjection(const Panel& x, Panel& y) override;
  void addMinimumNorm(const Panel& f, Panel& y) override;
  void setMultipliers(const Panel& x, Panel& z) override;

 protected:
  struct System {
    Csr matrix;  ///< Its lower triangle.
    Structure structure;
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
  /// The solver's columns, with zeros outside the block's rows.
  Strided clearedWorkspace(int width);

  ProjectionParts parts_;
  std::unique_ptr<DirectSolver> solver_;
  int firstRow_ = 0;
  int unknowns_ = 0;
};

}  // namespace Cimmino::detail
