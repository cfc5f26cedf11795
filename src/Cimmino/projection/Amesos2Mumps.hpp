#pragma once

#include <Amesos2_SolverCore_decl.hpp>
#include <Amesos2_SolverCore_def.hpp>

#include "Cimmino/core/TrilinosCompat.hpp"
#include "Cimmino/projection/Mumps.hpp"

namespace Cimmino::detail {

/// An Amesos2 adapter for MUMPS, for a matrix whose rows are all on the first rank of its communicator.
///
/// Amesos2's own adapter is always unsymmetric, takes no ordering, throws on warnings, and can factor stale
/// values.
template <class CrsMatrix, class Vector>
class Amesos2Mumps : public Amesos2::SolverCore<Amesos2Mumps, CrsMatrix, Vector> {
  using Core = Amesos2::SolverCore<Amesos2Mumps, CrsMatrix, Vector>;
  using Adapter = Amesos2::MultiVecAdapter<Vector>;
  friend Core;

 public:
  static constexpr const char* name = "MUMPS";

  Amesos2Mumps(const Teuchos::RCP<const CrsMatrix>& matrix, const Team& group, Structure structure,
               OrderingHints hints)
      : Core(matrix, Teuchos::null, Teuchos::null),
        matrix_(matrix),
        hints_(std::move(hints)),
        mumps_(group, structure) {}

  const Forecast& forecast() const { return forecast_; }
  const Verdict& verdict() const { return verdict_; }
  std::vector<int> order() const { return mumps_.order(); }

  using Core::setA;
  void setA(const Teuchos::RCP<const CrsMatrix> matrix, Amesos2::EPhase keep) override {
    matrix_ = matrix;
    Core::setA(matrix, keep);
  }

  /// Solves in place where X is B. Unlike the base class's, it allocates no vector adapters.
  using Core::solve;
  void solve(const Teuchos::Ptr<Vector> x, const Teuchos::Ptr<const Vector> b) const override {
    if (x.get() != b.get() || !this->status_.numericFactorizationDone()) return Core::solve(x, b);
    const auto columns = x->getLocalViewHost(Tpetra::Access::ReadWrite);
    mumps_.solve(columns.data(), static_cast<int>(x->getNumVectors()), static_cast<int>(x->getStride()));
  }

 private:
  MatrixView view() const {
    const auto local = matrix_->getLocalMatrixHost();
    return {localSize(*matrix_->getRowMap()), local.graph.row_map.data(), local.graph.entries.data(),
            local.values.data()};
  }

  // What `SolverCore` calls. MUMPS orders within its analysis, and reads the matrix where it lies.
  int preOrdering_impl() { return 0; }
  bool loadA_impl(Amesos2::EPhase /*phase*/) { return true; }
  bool matrixShapeOK_impl() const { return this->globalNumRows_ == this->globalNumCols_; }
  void setParameters_impl(const Teuchos::RCP<Teuchos::ParameterList>& /*none*/) {}
  Teuchos::RCP<const Teuchos::ParameterList> getValidParameters_impl() const {
    return Teuchos::parameterList();
  }

  int symbolicFactorization_impl() {
    forecast_ = mumps_.analyze(view(), std::exchange(hints_, {}));
    return 0;
  }

  int numericFactorization_impl() {
    verdict_ = mumps_.factor(view());
    return 0;
  }

  int solve_impl(const Teuchos::Ptr<Adapter> x, const Teuchos::Ptr<const Adapter> b) const {
    const std::size_t rows = b->getLocalLength();
    double* columns = x->getMVPointer_impl();
    const double* source = b->getMVPointer_impl();
    for (std::size_t j = 0; j < b->getGlobalNumVectors() && source != columns; ++j) {
      std::copy_n(source + j * b->getStride(), rows, columns + j * x->getStride());
    }
    mumps_.solve(columns, static_cast<int>(x->getGlobalNumVectors()), static_cast<int>(x->getStride()));
    return 0;
  }

  Teuchos::RCP<const CrsMatrix> matrix_;
  OrderingHints hints_;
  mutable Mumps mumps_;
  Forecast forecast_;
  Verdict verdict_;
};

}  // namespace Cimmino::detail
