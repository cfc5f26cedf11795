#include "Cimmino/projection/ProjectionOperator.hpp"

#include <Tpetra_MultiVector.hpp>

#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/platform/LibraryLock.hpp"
#include "Cimmino/platform/Machine.hpp"
#include "Cimmino/projection/CoarseCorrection.hpp"

namespace Cimmino::detail {

void ProjectionOperator::apply(const MultiVector& x, MultiVector& y, Teuchos::ETransp /*symmetric*/,
                               double alpha, double beta) const {
  const LibraryLock lock;
  const int width = static_cast<int>(x.getNumVectors());
  if (generation_ < 0 || generation_ != owner_.linearGeneration() || given_.width() != width) {
    generation_ = -1;
    owner_.prepareOperator(x, y, [&](const Layout& columns) { prepare(columns, width); });
    generation_ = owner_.linearGeneration();
  }
  if (static_cast<int>(x.getLocalLength()) != given_.rows() || y.getLocalLength() != x.getLocalLength() ||
      y.getNumVectors() != x.getNumVectors()) {
    throw InputError("H's vectors must be on the matrix's domain map, with equal numbers of columns");
  }
  copyColumns(x, 0, given_);
  if (ProjectionSum* sum = owner_.projections()) {
    const BlasThreadLimit limit(owner_.blasThreads());
    const Team::Unchecked neighboursOnly(sum->team());
    sum->reserve(width);  // A solve may have used another width since.
    touched_->importFrom(given_.row(0), in_.row(0), given_.stride());
    sum->projectLocally(in_, out_);
    sum->forgetFailure();  // A NaN tells of it: there is no reduction here to carry an exception.
    given_.fill(0);
    touched_->exportTo(out_.row(0), given_.row(0), add, given_.stride());
  }
  combineInto(alpha, given_, beta, y, scratch_);
}

void ProjectionOperator::apply(const Panel& x, Panel& y) const {
  ProjectionSum* sum = owner_.projections();
  sum != nullptr ? sum->project(x, y) : y.assign(x);
}

ProjectedSystem ProjectionOperator::forIteration() const {
  const auto makeCorrection = [this]() -> PanelMap {
    if (owner_.projections() == nullptr) return {};
    return [coarse = CoarseCorrection(*owner_.projections())](const Panel& r, Panel& z) { coarse.add(r, z); };
  };
  return {[this](const Panel& x, Panel& y) { apply(x, y); }, makeCorrection};
}

void ProjectionOperator::prepare(const Layout& columns, int width) const {
  const DistributedBlocks& system = inverse().system();
  touched_.emplace(columns, system.touchedColumnIds());
  for (Panel* panel : {&given_, &scratch_}) *panel = Panel(columns.local(), width);
  for (Panel* panel : {&in_, &out_}) *panel = system.columnPanel(width);
  touched_->reserve(given_.stride() * sizeof(double));
  inverse().reserve(width);
}

}  // namespace Cimmino::detail
