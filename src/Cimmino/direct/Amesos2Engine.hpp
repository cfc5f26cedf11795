#pragma once

#include <Amesos2_SolverCore_decl.hpp>
#include <Amesos2_SolverCore_def.hpp>

#include "Cimmino/direct/Engine.hpp"
#include "Cimmino/platform/TrilinosCompat.hpp"

namespace Cimmino::detail {

/// The Amesos2 adapter for an `Engine`, for a matrix and vectors on one contiguous map.
///
/// Amesos2's own adapter for MUMPS is always unsymmetric, takes no ordering, throws on warnings, and can
/// factor stale values. That for KLU2 gives no forecast, has a fixed pivot tolerance, and redistributes the
/// vectors whenever there are several.
template <class CrsMatrix, class Vector>
class Amesos2Engine : public Amesos2::SolverCore<Amesos2Engine, CrsMatrix, Vector> {
  using Core = Amesos2::SolverCore<Amesos2Engine, CrsMatrix, Vector>;
  using Adapter = Amesos2::MultiVecAdapter<Vector>;
  friend Core;

 public:
  static constexpr const char* name = "Cimmino";

  /// Tpetra is built for real values only. So the imaginary parts of a complex matrix lie beside it, and a
  /// complex vector takes the memory of two columns. Keeps the reference.
  Amesos2Engine(const Teuchos::RCP<const CrsMatrix>& matrix, const std::vector<double>& imaginary, int parts,
                std::unique_ptr<Engine> engine, std::vector<int> order)
      : Core(matrix, Teuchos::null, Teuchos::null),
        matrix_(matrix),
        imaginary_(imaginary),
        parts_(parts),
        order_(std::move(order)),
        engine_(std::move(engine)) {
    const auto& columns = *matrix->getColMap();
    for (int c = 0; c < localSize(columns) && &columns != matrix->getRowMap().get(); ++c)
      columnIds_.push_back(static_cast<int>(columns.getGlobalElement(c)));
  }

  const Forecast& forecast() const { return forecast_; }
  const Verdict& verdict() const { return verdict_; }
  const Engine& engine() const { return *engine_; }
  /// For the factorizations that follow, on this rank.
  void allow(double megabytes) { megabytes_ = megabytes; }
  /// For the solves that follow.
  void setTransposed(bool transposed) { this->control_.useTranspose_ = transposed; }
  /// The same. Returns whether their vectors' memory is to hold the values by rows, as a panel does.
  bool prepareSolves(int width, bool mayBeByRows) {
    engine_->reserve(width);
    return isByRows_ = mayBeByRows && engine_->solvesPanels();
  }

  /// The engines work in place, and Amesos2's vector adapter shows only a single column where it lies.
  using Core::solve;
  void solve(const Teuchos::Ptr<Vector> x, const Teuchos::Ptr<const Vector> b) const override {
    if (x.get() != b.get()) x->assign(*b);
    x_ = x;
    Core::solve(x, b);
  }

  /// False once the present values have been factored. `setA` must come before the next factorization.
  bool hasMatrix() const { return !matrix_.is_null(); }

  using Core::setA;
  void setA(const Teuchos::RCP<const CrsMatrix> matrix, Amesos2::EPhase keep) override {
    matrix_ = matrix;
    Core::setA(matrix, keep);
  }

 private:
  /// Solves do not need it, but for the checks of Amesos2's debug build.
  void releaseMatrix() {
#ifndef HAVE_AMESOS2_DEBUG
    this->matrixA_ = Teuchos::null;
#endif
    matrix_ = Teuchos::null;
  }

  MatrixPiece piece() const {
    const auto local = matrix_->getLocalMatrixHost();
    const int rows = localSize(*matrix_->getRowMap());
    return {{rows, local.graph.row_map.data(), local.graph.entries.data(), local.values.data()},
            static_cast<int>(this->globalNumRows_),
            rows > 0 ? static_cast<int>(matrix_->getRowMap()->getMinGlobalIndex()) : 0,
            columnIds_.empty() ? nullptr : columnIds_.data(),
            parts_ > 1 ? imaginary_.data() : nullptr};
  }

  // What `SolverCore` calls. An engine orders within its analysis, and reads the matrix where it lies.
  int preOrdering_impl() { return 0; }
  bool loadA_impl(Amesos2::EPhase /*phase*/) { return true; }
  bool matrixShapeOK_impl() const { return this->globalNumRows_ == this->globalNumCols_; }
  void setParameters_impl(const Teuchos::RCP<Teuchos::ParameterList>& /*none*/) {}
  Teuchos::RCP<const Teuchos::ParameterList> getValidParameters_impl() const {
    return Teuchos::parameterList();
  }

  int symbolicFactorization_impl() {
    forecast_ = engine_->analyze(piece(), std::exchange(order_, {}));
    return 0;
  }

  int numericFactorization_impl() {
    MatrixPiece given = piece();
    given.release = [this] { releaseMatrix(); };
    verdict_ = engine_->factor(given, megabytes_);
    if (verdict_.kind == Verdict::Sound) releaseMatrix();
    return 0;
  }

  int solve_impl(const Teuchos::Ptr<Adapter> /*x*/, const Teuchos::Ptr<const Adapter> /*b*/) const {
    const auto columns = x_->getLocalViewHost(Tpetra::Access::ReadWrite);
    if (isByRows_) {
      engine_->solvePanel(columns.data(), static_cast<int>(x_->getNumVectors()),
                          this->control_.useTranspose_);
      return 0;
    }
    engine_->solve(columns.data(), static_cast<int>(x_->getNumVectors()) / parts_,
                   static_cast<int>(std::max(columns.stride(1), columns.extent(0))),
                   this->control_.useTranspose_);
    return 0;
  }

  mutable Teuchos::Ptr<Vector> x_;
  Teuchos::RCP<const CrsMatrix> matrix_;
  const std::vector<double>& imaginary_;
  int parts_;
  bool isByRows_ = false;
  std::vector<int> columnIds_, order_;
  std::unique_ptr<Engine> engine_;
  double megabytes_ = HUGE_VAL;
  Forecast forecast_;
  Verdict verdict_;
};

}  // namespace Cimmino::detail
