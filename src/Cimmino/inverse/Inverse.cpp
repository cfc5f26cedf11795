#include "Cimmino/inverse/Inverse.hpp"

#include <stdexcept>

namespace Cimmino::detail {

void Inverse::applyTransposed(const Panel& /*z*/, Panel& /*r*/) {
  throw std::logic_error("an inverse that is not transposable was asked for its transpose");
}

void Inverse::throwIfFailed() {
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
}

const DistributedBlocks& Inverse::system() {
  if (const DistributedBlocks* dealt = blocks()) return *dealt;
  if (!inPlace_) inPlace_.emplace(matrix_);
  return *inPlace_;
}

void Inverse::solve(const Panel& in, Panel& out, bool transposed,
                    const std::function<Panel(Panel)>& onColumns) {
  const DistributedBlocks* dealt = onColumns ? &system() : blocks();
  if (dealt == nullptr) {
    transposed ? applyTransposed(in, out) : apply(in, out);
    return throwIfFailed();
  }
  Panel columns = dealt->columnPanel(in.width());
  out.fill(0);
  if (transposed) {
    Panel rows = dealt->rowPanel(in.width());
    dealt->importColumns(in, columns);
    applyTransposed(onColumns ? onColumns(std::move(columns)) : std::move(columns), rows);
    dealt->exportRows(std::move(rows), out);
  } else {
    apply(dealt->importRows(in), columns);
    dealt->exportColumns(onColumns ? onColumns(std::move(columns)) : std::move(columns), out);
  }
  throwIfFailed();
}

}  // namespace Cimmino::detail
