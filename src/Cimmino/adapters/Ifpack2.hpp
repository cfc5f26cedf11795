#pragma once

#include <Ifpack2_Details_CanChangeMatrix.hpp>
#include <Ifpack2_Preconditioner.hpp>

#include "Cimmino/Solver.hpp"

namespace Cimmino {

namespace detail {
class SolverSlot;
}

/// The inverse of the plan that the solver chooses, as an Ifpack2 preconditioner. `description` names the
/// plan.
///
/// `apply` is a fixed linear map, so it is valid under GMRES and inside `Ifpack2::AdditiveSchwarz`. But for a
/// sum of projections, it is symmetric if the matrix is. The plan depends on the matrix's values, so it is
/// made by the first `compute` after `initialize`.
class Preconditioner : public Ifpack2::Preconditioner<double>,
                       public Ifpack2::Details::CanChangeMatrix<RowMatrix> {
 public:
  explicit Preconditioner(const Teuchos::RCP<const RowMatrix>& matrix = Teuchos::null);
  ~Preconditioner() override;
  Preconditioner(const Preconditioner&) = delete;
  Preconditioner& operator=(const Preconditioner&) = delete;

  /// The list is `Solver`'s. Changed parameters need another `compute`.
  void setParameters(const Teuchos::ParameterList& parameters) override;
  /// Another matrix needs another `initialize` and `compute`.
  void setMatrix(const Teuchos::RCP<const RowMatrix>& matrix) override;
  /// Makes the next `compute` partition afresh.
  void initialize() override;
  /// Scales and factors the present values. Collective.
  void compute() override;
  /// `Y = alpha M X + beta Y`. X may be Y. The transpose is that of the same M.
  void apply(const MultiVector& x, MultiVector& y, Teuchos::ETransp mode = Teuchos::NO_TRANS,
             double alpha = 1, double beta = 0) const override;

  bool hasTransposeApply() const override { return true; }

  Teuchos::RCP<const RowMatrix> getMatrix() const override;
  Teuchos::RCP<const Map> getDomainMap() const override;
  Teuchos::RCP<const Map> getRangeMap() const override;
  bool isInitialized() const override { return initialized_; }
  bool isComputed() const override { return computed_; }

  int getNumInitialize() const override { return initializing_.calls; }
  int getNumCompute() const override { return computing_.calls; }
  int getNumApply() const override { return applying_.calls; }
  double getInitializeTime() const override { return initializing_.seconds; }
  double getComputeTime() const override { return computing_.seconds; }
  double getApplyTime() const override { return applying_.seconds; }

  std::string description() const override;
  void describe(Teuchos::FancyOStream& out,
                Teuchos::EVerbosityLevel level = verbLevel_default) const override;

 private:
  struct Usage {
    int calls = 0;
    double seconds = 0;
    void record(const char* name, const std::function<void()>& work);
  };

  const RowMatrix& matrix() const;

  std::unique_ptr<detail::SolverSlot> slot_;
  bool initialized_ = false;
  bool computed_ = false;
  mutable Usage initializing_, computing_, applying_;
};

}  // namespace Cimmino
