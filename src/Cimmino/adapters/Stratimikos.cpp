#include "Cimmino/adapters/Stratimikos.hpp"

#include <Teuchos_AbstractFactoryStd.hpp>
#include <Teuchos_ParameterListAcceptorDefaultBase.hpp>
#include <Teuchos_VerboseObjectParameterListHelpers.hpp>
#include <Thyra_DefaultLinearOpSource.hpp>
#include <Thyra_DefaultPreconditioner.hpp>
#include <Thyra_MultiVectorStdOps.hpp>
#include <Tpetra_MultiVector.hpp>
#include <Tpetra_RowMatrix.hpp>

#include "Cimmino/adapters/SolverSlot.hpp"
#include "Cimmino/adapters/ThyraBridge.hpp"
#include "Cimmino/parameters/Parameters.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino {
namespace {

using Teuchos::RCP;
using Source = Thyra::LinearOpSourceBase<double>;
using Space = Thyra::VectorSpaceBase<double>;
using Vectors = detail::ThyraVectors;
using WithSolve = Thyra::LinearOpWithSolveBase<double>;
using ThyraPreconditioner = Thyra::PreconditionerBase<double>;

Teuchos::ETransp wayOf(Thyra::EOpTransp mode) {
  return Thyra::real_trans(mode) == Thyra::NOTRANS ? Teuchos::NO_TRANS : Teuchos::TRANS;
}

/// The maps of a solve's unknowns and of its right-hand sides.
std::pair<RCP<const Map>, RCP<const Map>> mapsOf(const RowMatrix& a, Teuchos::ETransp way) {
  return way == Teuchos::NO_TRANS ? std::pair(a.getDomainMap(), a.getRangeMap())
                                  : std::pair(a.getRangeMap(), a.getDomainMap());
}

/// The list of either factory: `Solver`'s, and the sublist of a verbose object.
template <class Base>
class WithList : public Base,
                 virtual public Teuchos::ParameterListAcceptorDefaultBase,
                 virtual public Teuchos::Describable {
 public:
  void setParameterList(const RCP<Teuchos::ParameterList>& list) override {
    detail::checkParameters(withoutVerbosity(*list));
    if (list->isSublist(verbosity)) Teuchos::readVerboseObjectSublist(list.get(), &stream_, &level_);
    setMyParamList(list);
  }
  RCP<const Teuchos::ParameterList> getValidParameters() const override {
    const auto list = Teuchos::parameterList(Solver::validParameters());
    list->sublist(detail::userData).disableRecursiveValidation();
    Teuchos::setupVerboseObjectSublist(list.get());
    return list;
  }
  bool isCompatible(const Source& source) const override {
    return detail::partWithoutEntries(*source.getOp()).empty();
  }
  std::string description() const override { return "Block Cimmino"; }

 protected:
  void give(const Source& source, detail::SolverSlot& slot) const {
    slot.setOperator(detail::matrixOf(*source.getOp()), detail::blocksOf(*source.getOp()));
    slot.setParameters(getMyParamList().is_null() ? Teuchos::ParameterList()
                                                  : withoutVerbosity(*getMyParamList()));
  }

  RCP<Teuchos::FancyOStream> stream_;
  Teuchos::EVerbosityLevel level_ = Teuchos::VERB_DEFAULT;

 private:
  static constexpr const char* verbosity = "VerboseObject";

  static Teuchos::ParameterList withoutVerbosity(Teuchos::ParameterList list) {
    list.remove(verbosity, false);
    return list;
  }
};

class PreconditionerOp : public detail::ThyraOperator {
 public:
  RCP<const Space> range() const override {
    return source.is_null() ? Teuchos::null : source->getOp()->domain();
  }
  RCP<const Space> domain() const override {
    return source.is_null() ? Teuchos::null : source->getOp()->range();
  }
  std::string description() const override { return "Block Cimmino preconditioner: " + slot.planInWords(); }

  RCP<const Source> source;
  mutable detail::SolverSlot slot;

 protected:
  bool opSupportedImpl(Thyra::EOpTransp /*mode*/) const override { return true; }
  void applyImpl(Thyra::EOpTransp mode, const Vectors& x, const Teuchos::Ptr<Vectors>& y, double alpha,
                 double beta) const override {
    if (source.is_null()) throw InputError("the Block Cimmino preconditioner is not initialized");
    const auto [unknowns, equations] = mapsOf(*slot.matrix(), wayOf(mode));
    MultiVector result =
        beta == 0 ? MultiVector(unknowns, y->domain()->dim()) : detail::copyOnto(unknowns, *y);
    slot.solver().precondition(result, detail::copyOnto(equations, x), wayOf(mode), alpha, beta);
    detail::copyBack(result, *y);
  }
};

class PreconditionerFactory : public WithList<Thyra::PreconditionerFactoryBase<double>> {
 public:
  RCP<ThyraPreconditioner> createPrec() const override { return Teuchos::rcp(new Holder); }

  /// A preconditioner that was initialized before keeps its plan and analysis, if the pattern is the same.
  void initializePrec(const RCP<const Source>& source, ThyraPreconditioner* preconditioner,
                      Thyra::ESupportSolveUse /*use*/) const override {
    RCP<PreconditionerOp> op = opOf(*preconditioner);
    if (op.is_null()) op = Teuchos::rcp(new PreconditionerOp);
    op->source = Teuchos::null;
    give(*source, op->slot);
    op->slot.computePreconditioner();
    op->source = source;
    Teuchos::dyn_cast<Holder>(*preconditioner).initializeUnspecified(RCP<detail::ThyraOperator>(op));
  }

  void uninitializePrec(ThyraPreconditioner* preconditioner, RCP<const Source>* source,
                        Thyra::ESupportSolveUse* use) const override {
    const RCP<PreconditionerOp> op = opOf(*preconditioner);
    const RCP<const Source> held = op.is_null() ? Teuchos::null : std::exchange(op->source, Teuchos::null);
    if (source != nullptr) *source = held;
    if (use != nullptr) *use = Thyra::SUPPORT_SOLVE_UNSPECIFIED;
  }

 private:
  using Holder = Thyra::DefaultPreconditioner<double>;

  static RCP<PreconditionerOp> opOf(ThyraPreconditioner& preconditioner) {
    return Teuchos::rcp_const_cast<PreconditionerOp>(
        Teuchos::rcp_dynamic_cast<const PreconditionerOp>(preconditioner.getUnspecifiedPrecOp()));
  }
};

class OpWithSolve : public WithSolve {
 public:
  RCP<const Space> range() const override {
    return source.is_null() ? Teuchos::null : source->getOp()->range();
  }
  RCP<const Space> domain() const override {
    return source.is_null() ? Teuchos::null : source->getOp()->domain();
  }
  std::string description() const override { return "Block Cimmino"; }

  RCP<const Source> source, approximation;
  RCP<const ThyraPreconditioner> preconditioner;  ///< Only to hand it back.
  RCP<const Operator> matrixFree;                 ///< The source, if the slot has only its approximation.
  mutable detail::SolverSlot slot;
  mutable detail::ChangeWatch watch;

 protected:
  bool opSupportedImpl(Thyra::EOpTransp mode) const override { return source->getOp()->opSupported(mode); }
  void applyImpl(Thyra::EOpTransp mode, const Vectors& x, const Teuchos::Ptr<Vectors>& y, double alpha,
                 double beta) const override {
    source->getOp()->apply(mode, x, y, alpha, beta);
  }

  bool solveSupportsImpl(Thyra::EOpTransp mode) const override {
    return matrixFree.is_null() || opSupportedImpl(mode);
  }
  bool solveSupportsSolveMeasureTypeImpl(Thyra::EOpTransp /*mode*/,
                                         const Thyra::SolveMeasureType& measure) const override {
    return measure.useDefault() || referenceOf(measure).has_value();
  }

  Thyra::SolveStatus<double> solveImpl(
      Thyra::EOpTransp mode, const Vectors& b, const Teuchos::Ptr<Vectors>& x,
      Teuchos::Ptr<const Thyra::SolveCriteria<double>> criteria) const override {
    if (source.is_null()) throw InputError("Block Cimmino has no matrix yet; initialize the operator first");
    detail::Demands demands = criteria.is_null() ? detail::Demands() : demandsOf(*criteria);
    demands.mode = wayOf(mode);
    demands.matrixFree = matrixFree.get();
    if (matrixFree.is_null() && watch.hasChanged(*source->getOp())) {
      // If the copy fails, the next solve must try again.
      const detail::ChangeWatch seen = std::exchange(watch, {});
      slot.setOperator(detail::matrixOf(*source->getOp()), detail::blocksOf(*source->getOp()));
      watch = seen;
    }
    const auto [unknowns, equations] = mapsOf(*slot.matrix(), demands.mode);
    MultiVector solution = detail::copyOnto(unknowns, *x);
    const Result result = slot.solve(solution, detail::copyOnto(equations, b), demands);
    detail::copyBack(solution, *x);

    Thyra::SolveStatus<double> status;
    status.solveStatus = result.converged() ? Thyra::SOLVE_STATUS_CONVERGED : Thyra::SOLVE_STATUS_UNCONVERGED;
    status.achievedTol = result.achieved;
    status.message =
        detail::text("Block Cimmino: ", result.status, " after ", result.iterations, " iterations");
    for (const std::string& note : result.notes) status.message += "; " + note;
    status.extraParameters = Teuchos::parameterList();
    status.extraParameters->set("Iteration Count", result.iterations);
    const RCP<Teuchos::FancyOStream> out = getOStream();
    if (getVerbLevel() >= Teuchos::VERB_LOW && !out.is_null() && unknowns->getComm()->getRank() == 0)
      *out << status.message << "\n";
    return status;
  }

 private:
  static std::optional<detail::Reference> referenceOf(const Thyra::SolveMeasureType& measure) {
    if (measure.numerator != Thyra::SOLVE_MEASURE_NORM_RESIDUAL) return std::nullopt;
    if (measure.denominator == Thyra::SOLVE_MEASURE_NORM_RHS) return detail::Reference{};
    if (measure.denominator == Thyra::SOLVE_MEASURE_NORM_INIT_RESIDUAL) return detail::Reference{false, true};
    if (measure.denominator == Thyra::SOLVE_MEASURE_ONE) return detail::Reference{false, false, 1};
    return std::nullopt;
  }

  static detail::Demands demandsOf(const Thyra::SolveCriteria<double>& criteria) {
    detail::Demands demands;
    demands.reference = referenceOf(criteria.solveMeasureType);
    if ((!demands.reference && !criteria.solveMeasureType.useDefault()) ||
        !criteria.numeratorReductionFunc.is_null() || !criteria.denominatorReductionFunc.is_null()) {
      throw InputError(
          "Block Cimmino measures the residual's 2-norm only, against the right-hand side, the initial "
          "residual or 1");
    }
    if (criteria.requestedTol > 0) demands.tolerance = criteria.requestedTol;
    const char* limit = "Maximum Iterations";
    if (const auto& extra = criteria.extraParameters; !extra.is_null() && extra->isParameter(limit)) {
      if (!extra->isType<int>(limit) || extra->get<int>(limit) < 0)
        throw InputError("a solve's \"Maximum Iterations\" must be an int, and not negative");
      demands.maximumIterations = extra->get<int>(limit);
    }
    return demands;
  }
};

/// An operator that was initialized before keeps its plan and analysis, if the pattern is the same.
class Factory : public WithList<Thyra::LinearOpWithSolveFactoryBase<double>> {
 public:
  RCP<WithSolve> createOp() const override { return Teuchos::rcp(new OpWithSolve); }
  bool supportsPreconditionerInputType(Thyra::EPreconditionerInputType type) const override {
    return type == Thyra::PRECONDITIONER_INPUT_TYPE_AS_MATRIX;
  }

  void initializeOp(const RCP<const Source>& source, WithSolve* op,
                    Thyra::ESupportSolveUse /*use*/) const override {
    initialize(source, Teuchos::null, *op, false);
  }
  void initializeAndReuseOp(const RCP<const Source>& source, WithSolve* op) const override {
    initialize(source, RCP(Teuchos::dyn_cast<OpWithSolve>(*op).approximation), *op, true);
  }
  void initializeApproxPreconditionedOp(const RCP<const Source>& source,
                                        const RCP<const Source>& approximation, WithSolve* op,
                                        Thyra::ESupportSolveUse /*use*/) const override {
    initialize(source, approximation, *op, false);
  }
  /// Of our own preconditioner, it takes the matrix.
  void initializePreconditionedOp(const RCP<const Source>& source,
                                  const RCP<const ThyraPreconditioner>& preconditioner, WithSolve* op,
                                  Thyra::ESupportSolveUse /*use*/) const override {
    const auto* ours = dynamic_cast<const PreconditionerOp*>(preconditioner->getUnspecifiedPrecOp().get());
    initialize(source, ours != nullptr ? ours->source : Teuchos::null, *op, false);
    Teuchos::dyn_cast<OpWithSolve>(*op).preconditioner = preconditioner;
  }

  void uninitializeOp(WithSolve* op, RCP<const Source>* source,
                      RCP<const ThyraPreconditioner>* preconditioner, RCP<const Source>* approximation,
                      Thyra::ESupportSolveUse* use) const override {
    auto& ours = Teuchos::dyn_cast<OpWithSolve>(*op);
    if (source != nullptr) *source = ours.source;
    if (preconditioner != nullptr) *preconditioner = ours.preconditioner;
    if (approximation != nullptr) *approximation = ours.approximation;
    if (use != nullptr) *use = Thyra::SUPPORT_SOLVE_UNSPECIFIED;
    ours.source = Teuchos::null;
    ours.matrixFree = Teuchos::null;
  }

 private:
  void initialize(const RCP<const Source>& source, const RCP<const Source>& approximation, WithSolve& op,
                  bool mayReuse) const {
    auto& ours = Teuchos::dyn_cast<OpWithSolve>(op);
    ours.source = Teuchos::null;
    // An assembled operator is its own best approximation.
    const bool isMatrixFree = !approximation.is_null() && !isCompatible(*source);
    give(isMatrixFree ? *approximation : *source, ours.slot);
    ours.matrixFree = isMatrixFree
                          ? detail::asTpetraOperator(source->getOp(), ours.slot.matrix()->getDomainMap())
                          : Teuchos::null;
    if (!isMatrixFree) ours.watch.hasChanged(*source->getOp());
    ours.slot.compute(mayReuse);
    ours.source = source;
    ours.approximation = approximation;
    ours.preconditioner = Teuchos::null;
    ours.setOStream(stream_.is_null() ? getOStream() : stream_);
    ours.setVerbLevel(level_ == Teuchos::VERB_DEFAULT ? getVerbLevel() : level_);
  }
};

}  // namespace

RCP<const Teuchos::AbstractFactory<Thyra::LinearOpWithSolveFactoryBase<double>>> solveStrategy() {
  return Teuchos::abstractFactoryStd<Thyra::LinearOpWithSolveFactoryBase<double>, Factory>();
}

RCP<const Teuchos::AbstractFactory<Thyra::PreconditionerFactoryBase<double>>> preconditionerStrategy() {
  return Teuchos::abstractFactoryStd<Thyra::PreconditionerFactoryBase<double>, PreconditionerFactory>();
}

}  // namespace Cimmino
