// The one file that includes Tpetra's block matrix.

#include <Tpetra_BlockCrsMatrix.hpp>

#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/platform/TrilinosCompat.hpp"

namespace Cimmino::detail {

std::optional<RowReader> pointRowsOf(const RowMatrix& source) {
  using BlockMatrix = Tpetra::BlockCrsMatrix<double>;
  const auto* blocks = dynamic_cast<const BlockMatrix*>(&source);
  if (blocks == nullptr) return std::nullopt;
  const int side = blocks->getBlockSize();
  const auto pointsOf = [side](const Map& nodes) {
    return Teuchos::rcp(new Map(Tpetra::BlockMultiVector<double>::makePointMap(nodes, side)));
  };
  const auto append = [blocks, side](int row, Csr& into) {
    constexpr bool isByRows =
        std::is_same_v<BlockMatrix::little_block_type::array_layout, Kokkos::LayoutRight>;
    RowMatrix::local_inds_host_view_type nodes;
    RowMatrix::values_host_view_type values;
    blocks->getLocalRowView(row / side, nodes, values);
    const int i = row % side;
    for (std::size_t k = 0; k < nodes.size(); ++k) {
      for (int j = 0; j < side; ++j)
        into.append(nodes(k) * side + j, values(k * side * side + (isByRows ? i * side + j : j * side + i)));
    }
    into.endRow();
  };
  return RowReader{pointsOf(*source.getRowMap()), pointsOf(*source.getColMap()), append};
}

int blockSizeOf(const RowMatrix& source) {
  const auto* blocks = dynamic_cast<const Tpetra::BlockCrsMatrix<double>*>(&source);
  return blocks != nullptr ? blocks->getBlockSize() : 1;
}

}  // namespace Cimmino::detail
