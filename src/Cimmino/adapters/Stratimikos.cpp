#include "Cimmino/adapters/Stratimikos.hpp"

#include <Teuchos_AbstractFactoryStd.hpp>
#include <Teuchos_ParameterListAcceptorDefaultBase.hpp>
#include <Thyra_DefaultLinearOpSource.hpp>
#include <Thyra_MultiVectorStdOps.hpp>
#include <Thyra_TpetraThyraWrappers.hpp>
#include <Tpetra_RowMatrix.hpp>

#include "Cimmino/adapters/SolverSlot.hpp"
#include "Cimmino/parameters/Parameters.hpp"

#include "Cimmino/platform/Text.hpp"

namespace Cimmino {
namespace {

using Teuchos::RCP;
using Extraction = Thyra::TpetraOperatorVectorExtraction<double>;
using Source = Thyra::LinearOpSourceBase<double>;
using Vectors = Thyra::MultiVectorBase<double>;
using WithSolve = Thyra::LinearOpWithSolveBase<double>;

/// Null unless the source wraps a Tpetra matrix.
RCP<const RowMatrix> matrixIn(const Source& source) {
  using Wrapper =
      Thyra::TpetraLinearOp<double, Map::local_ordinal_type, Map::global_ordinal_type, Map::node_type>;
  const auto wrapper = Teuchos::rcp_dynamic_cast<const Wrapper>(source.getOp());
  return wrapper.is_null() ? Teuchos::null
                           : Teuchos::rcp_dynamic_cast<const RowMatrix>(wrapper->getConstTpetraOperator());
}

class OpWithSolve : public WithSolve {
 public:
  RCP<const Thyra::VectorSpaceBase<double>> range() const override {
    return source.is_null() ? Teuchos::null : source->getOp()->range();
  }
  RCP<const Thyra::VectorSpaceBase<double>> domain() const override {
    return source.is_null() ? Teuchos::null : source->getOp()->domain();
  }
  std::string description() const override { return "Block Cimmino"; }

  RCP<const Source> source;
  mutable detail::SolverSlot slot;

 protected:
  bool opSupportedImpl(Thyra::EOpTransp mode) const override { return source->getOp()->opSupported(mode); }
  void applyImpl(Thyra::EOpTransp mode, const Vectors& x, const Teuchos::Ptr<Vectors>& y, double alpha,
                 double beta) const override {
    source->getOp()->apply(mode, x, y, alpha, beta);
  }

  bool solveSupportsImpl(Thyra::EOpTransp /*mode*/) const override { return true; }
  bool solveSupportsSolveMeasureTypeImpl(Thyra::EOpTransp /*mode*/,
                                         const Thyra::SolveMeasureType& measure) const override {
    return measure.useDefault() ||
           measure(Thyra::SOLVE_MEASURE_NORM_RESIDUAL, Thyra::SOLVE_MEASURE_NORM_RHS) ||
           isRelativeToStart(measure);
  }

  Thyra::SolveStatus<double> solveImpl(
      Thyra::EOpTransp mode, const Vectors& b, const Teuchos::Ptr<Vectors>& x,
      Teuchos::Ptr<const Thyra::SolveCriteria<double>> given) const override {
    const Thyra::SolveCriteria<double> criteria = given.is_null() ? Thyra::SolveCriteria<double>() : *given;
    const Teuchos::ETransp way =
        Thyra::real_trans(mode) == Thyra::NOTRANS ? Teuchos::NO_TRANS : Teuchos::TRANS;
    if (!solveSupportsSolveMeasureTypeImpl(mode, criteria.solveMeasureType)) {
      throw InputError(
          "Block Cimmino measures the residual against the right-hand side or the initial residual only");
    }
    Teuchos::ParameterList list = slot.parameters();
    if (criteria.requestedTol > 0)
      list.sublist("Iteration").set("Convergence Tolerance", criteria.requestedTol);
    if (!criteria.solveMeasureType.useDefault()) list.sublist("Iteration").set("Stopping Test", "Residual");
    slot.solver().setParameters(list);

    const RCP<MultiVector> solution = Extraction::getTpetraMultiVector(Teuchos::rcpFromPtr(x));
    const RCP<const MultiVector> rightHandSide =
        Extraction::getConstTpetraMultiVector(Teuchos::rcpFromRef(b));
    const Result result = isRelativeToStart(criteria.solveMeasureType)
                              ? solveForCorrection(*solution, *rightHandSide, way)
                              : slot.solver().solve(*solution, *rightHandSide, way);
    Thyra::SolveStatus<double> status;
    status.solveStatus = result.converged() ? Thyra::SOLVE_STATUS_CONVERGED : Thyra::SOLVE_STATUS_UNCONVERGED;
    status.achievedTol = result.achieved;
    status.message =
        detail::text("Block Cimmino: ", result.status, " after ", result.iterations, " iterations");
    status.extraParameters = Teuchos::parameterList();
    status.extraParameters->set("Iteration Count", result.iterations);
    return status;
  }

 private:
  static bool isRelativeToStart(const Thyra::SolveMeasureType& measure) {
    return measure(Thyra::SOLVE_MEASURE_NORM_RESIDUAL, Thyra::SOLVE_MEASURE_NORM_INIT_RESIDUAL);
  }

  Result solveForCorrection(MultiVector& x, const MultiVector& b, Teuchos::ETransp way) const {
    MultiVector residual(b, Teuchos::Copy);
    slot.matrix()->apply(x, residual, way, -1, 1);
    MultiVector correction(x.getMap(), x.getNumVectors());
    Result result = slot.solver().solve(correction, residual, way);
    x.update(1, correction, 1);
    return result;
  }
};

class Factory : public Thyra::LinearOpWithSolveFactoryBase<double>,
                virtual public Teuchos::ParameterListAcceptorDefaultBase {
 public:
  bool isCompatible(const Source& source) const override { return !matrixIn(source).is_null(); }
  RCP<WithSolve> createOp() const override { return Teuchos::rcp(new OpWithSolve); }

  /// An operator that was initialized before keeps its partition and analysis, if the pattern is the same.
  void initializeOp(const RCP<const Source>& source, WithSolve* op,
                    Thyra::ESupportSolveUse /*use*/) const override {
    if (!isCompatible(*source)) {
      throw InputError(
          "Block Cimmino needs the matrix's entries, but the operator is not a Tpetra::RowMatrix");
    }
    auto& ours = Teuchos::dyn_cast<OpWithSolve>(*op);
    ours.slot.setOperator(matrixIn(*source));
    ours.slot.setParameters(getMyParamList().is_null() ? Teuchos::ParameterList() : *getMyParamList());
    ours.slot.solver().compute();
    ours.source = source;
  }

  void uninitializeOp(WithSolve* op, RCP<const Source>* source,
                      RCP<const Thyra::PreconditionerBase<double>>* preconditioner,
                      RCP<const Source>* approximation, Thyra::ESupportSolveUse* use) const override {
    const RCP<const Source> held = std::exchange(Teuchos::dyn_cast<OpWithSolve>(*op).source, Teuchos::null);
    if (source != nullptr) *source = held;
    if (preconditioner != nullptr) *preconditioner = Teuchos::null;
    if (approximation != nullptr) *approximation = Teuchos::null;
    if (use != nullptr) *use = Thyra::SUPPORT_SOLVE_UNSPECIFIED;
  }

  void setParameterList(const RCP<Teuchos::ParameterList>& list) override {
    detail::checkParameters(*list);
    setMyParamList(list);
  }
  RCP<const Teuchos::ParameterList> getValidParameters() const override {
    return Teuchos::rcp(new Teuchos::ParameterList(Solver::validParameters()));
  }
  std::string description() const override { return "Block Cimmino"; }
};

}  // namespace

RCP<const Teuchos::AbstractFactory<Thyra::LinearOpWithSolveFactoryBase<double>>> solveStrategy() {
  return Teuchos::abstractFactoryStd<Thyra::LinearOpWithSolveFactoryBase<double>, Factory>();
}

}  // namespace Cimmino
