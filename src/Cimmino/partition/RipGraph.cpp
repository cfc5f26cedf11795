#include "Cimmino/partition/RipGraph.hpp"

#include <TpetraExt_MatrixMatrix.hpp>
#include <Tpetra_CrsMatrix.hpp>
#include <cmath>

#include "Cimmino/core/Kernels.hpp"
#include "Cimmino/core/TpetraBridge.hpp"
#include "Cimmino/core/TpetraMaps.hpp"
#include "Cimmino/core/TrilinosCompat.hpp"
#include "Cimmino/partition/DenseColumns.hpp"

namespace Cimmino::detail {
namespace {

Teuchos::RCP<CrsMatrix> timesOwnTranspose(const Team& team, const Teuchos::RCP<const CrsMatrix>& a) {
  const auto product = Teuchos::rcp(new CrsMatrix(a->getRowMap(), 0));
  const auto options = Teuchos::parameterList();
  options->set("compute global constants", false);
  team.checkpointWithRoom(256 * localEntries(*a));
  Tpetra::MatrixMatrix::Multiply(*a, false, *a, true, *product, true, "", options);
  return product;
}

Matrix absoluteOffDiagonal(Teuchos::RCP<CrsMatrix> product, const Layout& rows) {
  Csr edges = localRowsOf(*product);
  const std::vector<Id> ids = idsOf(*product->getColMap());
  product.reset();

  std::size_t next = 0;
  std::size_t kept = 0;
  forEach(edges.rows(), [&](int i) {
    for (; next < edges.start[i + 1]; ++next) {
      if (ids[edges.index[next]] == rows.first() + i) continue;
      edges.index[kept] = edges.index[next];
      edges.value[kept++] = std::abs(edges.value[next]);
    }
    edges.start[i + 1] = kept;
  });
  edges.index.resize(kept);
  edges.value.resize(kept);
  return {rows, rows, std::move(edges), ids};
}

}  // namespace

Matrix buildRipGraph(const Matrix& scaled) {
  const auto limit = static_cast<Id>(std::sqrt(static_cast<double>(scaled.rows().global())));
  auto thinned =
      toTpetra(scaled.rows(), scaled.columns(), keepLargestPerColumn(scaled, limit), scaled.columnIds());
  auto product = timesOwnTranspose(scaled.team(), thinned);
  thinned.reset();
  return absoluteOffDiagonal(std::exchange(product, Teuchos::null), scaled.rows());
}

}  // namespace Cimmino::detail
