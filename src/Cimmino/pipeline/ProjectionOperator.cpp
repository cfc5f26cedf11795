#include "Cimmino/pipeline/ProjectionOperator.hpp"

#include <Tpetra_MultiVector.hpp>
#include <Tpetra_Operator.hpp>

#include "Cimmino/core/TpetraBridge.hpp"
#include "Cimmino/iteration/Stationary.hpp"

namespace Cimmino::detail {
namespace {

/// The application's vectors are not laid out as the iteration's, so the one import and the one export go
/// straight between them and all the columns that this rank's blocks touch.
class ProjectionOperator : public Operator {
 public:
  explicit ProjectionOperator(std::shared_ptr<Pipeline> pipeline) : pipeline_(std::move(pipeline)) {}

  Teuchos::RCP<const Map> getDomainMap() const override { return pipeline_->system().domainMap(); }
  Teuchos::RCP<const Map> getRangeMap() const override { return getDomainMap(); }
  bool hasTransposeApply() const override { return true; }
  std::string description() const override { return "Cimmino's sum of projections"; }

  /// Only the first call with a number of columns is checked on all ranks, or allocates.
  void apply(const MultiVector& x, MultiVector& y, Teuchos::ETransp /*symmetric*/, double alpha,
             double beta) const override {
    if (!pipeline_->isComputed() || generation_ != pipeline_->generation() ||
        home_.width() != static_cast<int>(x.getNumVectors())) {
      pipeline_->call([&] { prepare(x, y); });
    }
    if (static_cast<int>(x.getLocalLength()) != home_.rows() || y.getLocalLength() != x.getLocalLength() ||
        y.getNumVectors() != x.getNumVectors()) {
      throw InputError("H's vectors must be on the matrix's domain map, with equal numbers of columns");
    }
    const BlasThreadLimit limit(pipeline_->blasThreads());
    const Team::Unchecked neighboursOnly(pipeline_->team());
    copyColumns(x, 0, home_);
    touched_->importFrom(home_.row(0), in_.row(0), home_.stride());
    pipeline_->projector().applyLocally(in_, out_);
    // A NaN tells of a failure: there is no reduction here to carry an exception.
    pipeline_->projector().forgetFailure();
    home_.fill(0);
    touched_->exportTo(out_.row(0), home_.row(0), add, home_.stride());
    combineInto(alpha, home_, beta, y, scratch_);
  }

 private:
  void prepare(const MultiVector& x, const MultiVector& y) const {
    const int width = static_cast<int>(x.getNumVectors());
    generation_ = -1;
    pipeline_->prepare();
    pipeline_->system().checkDomainVector(x, "H's input");
    pipeline_->system().checkDomainVector(y, "H's output");
    const BlockSystem& system = pipeline_->projector().system();
    touched_.emplace(pipeline_->system().matrix().columns(), system.touchedColumnIds());
    for (Panel* panel : {&home_, &scratch_}) *panel = Panel(static_cast<int>(x.getLocalLength()), width);
    for (Panel* panel : {&in_, &out_}) *panel = system.columnPanel(width);
    touched_->reserve(home_.stride() * sizeof(double));
    pipeline_->projector().reserve(width);
    pipeline_->team().checkpoint();
    generation_ = pipeline_->generation();
  }

  std::shared_ptr<Pipeline> pipeline_;
  mutable int generation_ = -1;
  mutable std::optional<Exchange> touched_;
  mutable Panel home_, scratch_, in_, out_;
};

}  // namespace

Teuchos::RCP<const Operator> makeProjectionOperator(std::shared_ptr<Pipeline> pipeline) {
  return Teuchos::rcp(new ProjectionOperator(std::move(pipeline)));
}

Panel sweepScaled(Pipeline& pipeline, const MultiVector& b, int sweeps) {
  const ScaledSystem& system = pipeline.system();
  const BlockSystem& blocks = pipeline.projector().system();
  Panel f(system.matrix().rows().local(), static_cast<int>(b.getNumVectors()));
  copyColumns(b, 0, f);
  scaleRows(system.scaling().rows.data(), f, f);
  const double omega = sweeps > 0 ? pipeline.iteration().relaxation() : 1;
  Panel home(system.matrix().columns().local(), f.width());
  blocks.columnsToHome(sweep(pipeline.projector(), blocks.rowsFromHome(f), sweeps, omega), home);
  return home;
}

void combineInto(double alpha, const Panel& p, double beta, MultiVector& x, Panel& scratch) {
  if (beta == 0) {
    scratch.fill(0);
  } else {
    copyColumns(x, 0, scratch);
  }
  axpby(alpha, p, beta, scratch);
  copyColumns(scratch, x, 0);
}

}  // namespace Cimmino::detail
