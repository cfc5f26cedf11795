#include "Cimmino/linalg/TpetraBridge.hpp"

#include <Tpetra_CrsMatrix.hpp>

#include "Cimmino/parallel/TpetraMaps.hpp"
#include "Cimmino/platform/Text.hpp"
#include "Cimmino/platform/TrilinosCompat.hpp"

namespace Cimmino::detail {
namespace {

/// For each local element of `from`, its position in the one-to-one map `in`, whose layout is given.
std::vector<Id> positionsOf(const Map& from, const Map& in, const Layout& layout, const char* what) {
  std::vector<Id> position(localSize(from));
  Teuchos::Array<Map::global_ordinal_type> remote;
  std::vector<int> placeOfRemote;
  for (int i = 0; i < count(position); ++i) {
    const int local = &from == &in ? i : in.getLocalElement(from.getGlobalElement(i));
    position[i] = layout.first() + local;
    if (local >= 0) continue;
    remote.push_back(from.getGlobalElement(i));
    placeOfRemote.push_back(i);
  }
  if (!layout.team().any(!remote.empty())) return position;

  Teuchos::Array<int> owner(remote.size());
  Teuchos::Array<int> local(remote.size());
  layout.team().checkpointWithRoom(128 * (remote.size() + layout.local()));
  in.getRemoteIndexList(remote(), owner(), local());
  for (int k = 0; k < count(remote); ++k) {
    if (owner[k] < 0) {
      throw InputError(text("the matrix has ", what, " ", remote[k], ", which its maps lack"));
    }
    position[placeOfRemote[k]] = layout.firstOf(owner[k]) + local[k];
  }
  return position;
}

Layout layoutOf(const Team& team, const Map& map, const char* name) {
  Layout layout(team, localSize(map));
  team.checkpoint();
  if (layout.global() != static_cast<Id>(map.getGlobalNumElements()) || !map.isOneToOne()) {
    throw InputError(text("the matrix's ", name, " map is not one to one"));
  }
  return layout;
}

RowReader readerOf(const Team& team, const RowMatrix& source) {
  if (source.getColMap().is_null()) throw InputError("the matrix has no column map");
  team.checkpoint();
  if (std::optional<RowReader> points = pointRowsOf(source)) return std::move(*points);
  RowMatrix::nonconst_local_inds_host_view_type index("index", longestLocalRow(source));
  RowMatrix::nonconst_values_host_view_type value("value", longestLocalRow(source));
  return {source.getRowMap(), source.getColMap(), [&source, index, value](int row, Csr& into) mutable {
            std::size_t length = 0;
            try {
              source.getLocalRowCopy(row, index, value, length);
            } catch (const std::logic_error& refusal) {
              throw InputError(text("the matrix does not give its entries, as its getLocalRowCopy throws: ",
                                    refusal.what()));
            }
            for (std::size_t k = 0; k < length; ++k) into.append(index(k), value(k));
            into.endRow();
          }};
}

Csr rowsOf(const RowMatrix& source, const RowReader& reader) {
  const int rows = localSize(*reader.rowMap);
  Csr local;
  if (rows == 0) return local;
  if (const auto* crs = dynamic_cast<const CrsMatrix*>(&source)) {
    const auto host = crs->getLocalMatrixHost();
    const std::size_t entries = host.graph.row_map(rows);
    local.reserve(entries);
    local.start.assign(host.graph.row_map.data(), host.graph.row_map.data() + rows + 1);
    local.index.assign(host.graph.entries.data(), host.graph.entries.data() + entries);
    local.value.assign(host.values.data(), host.values.data() + entries);
    return local;
  }
  const std::size_t side = rows / localSize(*source.getRowMap());
  local.reserve(localEntries(source) * side * side);
  for (int i = 0; i < rows; ++i) reader.append(i, local);
  return local;
}

}  // namespace

Matrix fromTpetra(const Team& team, const RowMatrix& source) {
  if (!source.isFillComplete()) {
    throw InputError("the matrix is not fill complete; call fillComplete() first");
  }
  const Layout rows = layoutOf(team, *source.getRangeMap(), "range");
  const Layout columns = layoutOf(team, *source.getDomainMap(), "domain");
  const RowReader given = readerOf(team, source);
  Csr local = rowsOf(source, given);
  const std::vector<Id> rowAt = positionsOf(*given.rowMap, *source.getRangeMap(), rows, "row");
  const std::vector<Id> columnAt = positionsOf(*given.columnMap, *source.getDomainMap(), columns, "column");

  bool inPlace = local.rows() == rows.local();
  for (int i = 0; i < local.rows(); ++i) inPlace = inPlace && rowAt[i] == rows.first() + i;
  if (!team.any(!inPlace)) return {rows, columns, std::move(local), columnAt};

  // The row map differs from the range map, and may overlap: send each entry to its range's owner.
  std::vector<std::vector<Entry>> outgoing(team.size());
  for (int i = 0; i < local.rows(); ++i) {
    auto& box = outgoing[rows.ownerOf(rowAt[i])];
    local.forRow(i, [&](int c, double value) { box.push_back({rowAt[i], columnAt[c], value}); });
  }
  return Matrix::fromEntries(rows, columns, team.route(std::move(outgoing)).items);
}

void applyTransposeByRows(const Team& team, const RowMatrix& a, const MultiVector& x, MultiVector& y) {
  const RowReader reader = readerOf(team, a);
  MultiVector onRows(reader.rowMap, x.getNumVectors());
  team.checkpoint();
  onRows.doImport(x, Tpetra::Import<>(x.getMap(), reader.rowMap), Tpetra::INSERT);
  const Panel factors = panelOf(onRows);
  Panel sums(localSize(*reader.columnMap), factors.width());
  Csr row;
  for (int i = 0; i < factors.rows(); ++i) {
    row.start.resize(1), row.index.clear(), row.value.clear();
    reader.append(i, row);
    row.forRow(0, [&](int c, double value) {
      for (int j = 0; j < sums.width(); ++j) sums(c, j) += value * factors(i, j);
    });
  }
  const MultiVector onColumns = multiVectorOf(sums, reader.columnMap);
  y.putScalar(0);
  team.checkpoint();
  y.doExport(onColumns, Tpetra::Export<>(reader.columnMap, y.getMap()), Tpetra::ADD);
}

Teuchos::RCP<CrsMatrix> toTpetra(const Team& team, const Teuchos::RCP<const Map>& rowMap,
                                 const Teuchos::RCP<const Map>& columnMap,
                                 const Teuchos::RCP<const Map>& domainMap, Csr local) {
  using Local = CrsMatrix::local_matrix_device_type;
  // Tpetra refuses memory that it does not own. Each array is freed as soon as it has been copied.
  const auto viewOf = [](auto view, auto& items) {
    view = decltype(view)(Kokkos::ViewAllocateWithoutInitializing("Cimmino"), items.size());
    const auto host = Kokkos::create_mirror_view(view);
    adviseIfVeryLarge(host.data(), items.size() * sizeof *host.data());
    std::copy(items.begin(), items.end(), host.data());
    Kokkos::deep_copy(view, host);
    std::decay_t<decltype(items)>().swap(items);
    return view;
  };
  const int rows = local.rows();
  const std::size_t entries = local.entries();
  const Local matrix("Cimmino", rows, localSize(*columnMap), entries,
                     viewOf(Local::values_type(), local.value),
                     viewOf(Local::row_map_type::non_const_type(), local.start),
                     viewOf(Local::index_type::non_const_type(), local.index));
  const auto options = Teuchos::parameterList();
  options->set("sorted", false);
  team.checkpointWithRoom(columnMap == domainMap ? 0 : std::size_t{128} * localSize(*columnMap));
  return Teuchos::rcp(new CrsMatrix(matrix, rowMap, columnMap, domainMap, rowMap, options));
}

Teuchos::RCP<CrsMatrix> toTpetra(const Layout& rows, const Layout& columns, Csr local,
                                 const std::vector<Id>& idOfColumn, int base) {
  const auto rowMap = mapOf(rows, base);
  // Maps that are one object take no memory of their own, and need no import between them.
  const auto domainMap = rows.team().any(rows.local() != columns.local()) ? mapOf(columns, base) : rowMap;
  bool isOwnColumns = count(idOfColumn) == columns.local();
  for (int c = 0; isOwnColumns && c < columns.local(); ++c)
    isOwnColumns = idOfColumn[c] == columns.first() + c;
  const auto columnMap = rows.team().any(!isOwnColumns) ? mapOf(rows.team(), idOfColumn, base) : domainMap;
  return toTpetra(rows.team(), rowMap, columnMap, domainMap, std::move(local));
}

Teuchos::RCP<CrsMatrix> toTpetra(Matrix matrix, int base) {
  const std::vector<Id> ids = matrix.columnIds();
  return toTpetra(matrix.rows(), matrix.columns(), matrix.takeLocal(), ids, base);
}

Teuchos::RCP<const RowMatrix> asRowMatrix(Matrix matrix) { return toTpetra(std::move(matrix)); }

void multiply(const Matrix& a, const Panel& x, Panel& y) {
  Panel withGhosts(x.rows(), x.width(), a.localColumns() - x.rows());
  std::copy(x.row(0), x.row(x.rows()), withGhosts.row(0));
  a.team().checkpoint();
  a.halo().importFrom(withGhosts.row(0), withGhosts.ghostRows(), x.stride());
  multiply(a.local(), y.rows(), withGhosts, {y.row(0), y.stride(), 1});
}

void copyColumns(const MultiVector& from, int first, Panel& panel) {
  for (int j = 0; j < panel.width() && panel.rows() > 0; ++j) {
    const auto column = from.isConstantStride() ? Teuchos::null : from.getVector(first + j);
    const MultiVector& source = column.is_null() ? from : *column;
    const auto host = source.getLocalViewHost(Tpetra::Access::ReadOnly);
    const double* values = &host(0, column.is_null() ? first + j : 0);
    copyStrided(values, 1, panel.rows(), &panel(0, j), panel.stride());
  }
}

void copyColumns(const Panel& panel, MultiVector& into, int first) {
  for (int j = 0; j < panel.width() && panel.rows() > 0; ++j) {
    const auto column = into.isConstantStride() ? Teuchos::null : into.getVectorNonConst(first + j);
    MultiVector& target = column.is_null() ? into : *column;
    const auto host = target.getLocalViewHost(Tpetra::Access::ReadWrite);
    double* values = &host(0, column.is_null() ? first + j : 0);
    copyStrided(panel.row(0) + j, panel.stride(), panel.rows(), values, 1);
  }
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

Panel panelOf(const MultiVector& from) {
  Panel panel(static_cast<int>(from.getLocalLength()), static_cast<int>(from.getNumVectors()));
  copyColumns(from, 0, panel);
  return panel;
}

MultiVector multiVectorOf(const Panel& panel, const Teuchos::RCP<const Map>& map) {
  MultiVector vectors(map, panel.width(), false);
  copyColumns(panel, vectors, 0);
  return vectors;
}

}  // namespace Cimmino::detail
