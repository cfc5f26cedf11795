#pragma once

#include <Amesos2_SolverCore_decl.hpp>
#include <Amesos2_SolverCore_def.hpp>

#include "Cimmino/direct/Mumps.hpp"
#include "Cimmino/platform/TrilinosCompat.hpp"

namespace Cimmino::detail {

/// An Amesos2 adapter for MUMPS, for a matrix on a contiguous row map, and vectors on its first rank.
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
               const FactorOptions& options, std::vector<int> order)
      : Core(matrix, Teuchos::null, Teuchos::null),
        matrix_(matrix),
        order_(std::move(order)),
        mumps_(Mumps::create(group, structure, options)) {
    const auto& columns = *matrix->getColMap();
    for (int c = 0; c < localSize(columns); ++c)
      columnIds_.push_back(static_cast<int>(columns.getGlobalElement(c)));
  }

  const Forecast& forecast() const { return forecast_; }
  const Verdict& verdict() const { return verdict_; }
  const Mumps& mumps() const { return *mumps_; }
  /// For the factorizations that follow, on this rank.
  void allow(double megabytes) { megabytes_ = megabytes; }
  /// For the solves that follow.
  void setTransposed(bool transposed) { this->control_.useTranspose_ = transposed; }

  /// MUMPS works in place, and Amesos2's vector adapter shows only a single column where it lies.
  using Core::solve;
  void solve(const Teuchos::Ptr<Vector> x, const Teuchos::Ptr<const Vector> b) const override {
    if (x.get() != b.get()) x->assign(*b);
    x_ = x;
    Core::solve(x, b);
  }

  using Core::setA;
  void setA(const Teuchos::RCP<const CrsMatrix> matrix, Amesos2::EPhase keep) override {
    matrix_ = matrix;
    Core::setA(matrix, keep);
  }

 private:
  MatrixPiece piece() const {
    const auto local = matrix_->getLocalMatrixHost();
    const int rows = localSize(*matrix_->getRowMap());
    return {{rows, local.graph.row_map.data(), local.graph.entries.data(), local.values.data()},
            static_cast<int>(this->globalNumRows_),
            rows > 0 ? static_cast<int>(matrix_->getRowMap()->getMinGlobalIndex()) : 0,
            columnIds_.data()};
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
    forecast_ = mumps_->analyze(piece(), std::exchange(order_, {}));
    return 0;
  }

  int numericFactorization_impl() {
    verdict_ = mumps_->factor(piece(), megabytes_);
    return 0;
  }

  int solve_impl(const Teuchos::Ptr<Adapter> /*x*/, const Teuchos::Ptr<const Adapter> /*b*/) const {
    const auto columns = x_->getLocalViewHost(Tpetra::Access::ReadWrite);
    mumps_->solve(columns.data(), static_cast<int>(x_->getNumVectors()),
                  static_cast<int>(std::max(columns.stride(1), columns.extent(0))),
                  this->control_.useTranspose_);
    return 0;
  }

  mutable Teuchos::Ptr<Vector> x_;
  Teuchos::RCP<const CrsMatrix> matrix_;
  std::vector<int> columnIds_, order_;
  std::unique_ptr<Mumps> mumps_;
  double megabytes_ = HUGE_VAL;
  Forecast forecast_;
  Verdict verdict_;
};

}  // namespace Cimmino::detail
