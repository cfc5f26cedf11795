#include "Cimmino/partition/RipGraph.hpp"

#include <cmath>

#include "Cimmino/linalg/RowSum.hpp"
#include "Cimmino/parallel/IdTable.hpp"
#include "Cimmino/partition/Partition.hpp"

namespace Cimmino::detail {
namespace {

/// Every entry of the columns that this rank's rows touch, in rising order of row on any number of ranks.
class WholeColumns {
 public:
  explicit WholeColumns(const Matrix& matrix) : rows_(matrix.rows()) {
    const Matrix owned = matrix.transposed();
    for (int c = rows_.local(); c < owned.localColumns(); ++c) ghosts_.insert(owned.columnId(c));
    std::vector<Id> others = matrix.columnIds();
    others.erase(others.begin(), others.begin() + matrix.columns().local());
    const FetchedRows fetched = owned.fetchRows(others);
    entries_.reserve(owned.local().entries() + fetched.entries(0, fetched.rows()));
    entries_ = owned.local();
    for (int c = 0; c < fetched.rows(); ++c) {
      fetched.forRow(c, [&](Id row, double value) { entries_.append(numberOf(row), value); });
      entries_.endRow();
    }
  }

  /// By local column. The numbers in it run over this rank's rows, and then over the ghosts.
  const Csr& entries() const { return entries_; }
  Csr takeEntries() { return std::move(entries_); }
  const std::vector<Id>& ghosts() const { return ghosts_.ids(); }

 private:
  int numberOf(Id row) { return rows_.owns(row) ? rows_.localOf(row) : rows_.local() + ghosts_.insert(row); }

  const Layout& rows_;
  IdTable ghosts_;
  Csr entries_;
};

/// `|A A^T|` without its diagonal, in one pass. Tpetra's general product would also sort the rows, and build
/// maps and copies that take several times as long as the arithmetic.
class InnerProducts {
 public:
  explicit InnerProducts(const Matrix& matrix)
      : matrix_(matrix), columns_(matrix), sum_(matrix.rows().local() + count(columns_.ghosts())) {}

  /// This rank's edges, from a sample of its rows. A few dense rows are not taken for many.
  std::size_t expectedEdges() {
    constexpr int sampling = 37;
    constexpr int longestUsualRow = 2000;
    std::size_t sampled = 0;
    for (int i = 0; i < matrix_.rows().local(); i += sampling) {
      multiplyRow(i);
      sampled += std::min(sum_.length(), longestUsualRow);
      sum_.drain([](int /*row*/, double /*product*/) {});
    }
    return sampled * sampling;
  }

  Matrix graph(std::size_t expectedEdges) {
    Csr edges;
    edges.reserve(expectedEdges * 5 / 4);  // Growing would copy it.
    for (int i = 0; i < matrix_.rows().local(); ++i) {
      multiplyRow(i);
      sum_.drain([&](int j, double product) {
        if (j != i) edges.append(j, std::abs(product));
      });
      edges.endRow();
    }
    return Matrix::withGhosts(matrix_.rows(), matrix_.rows(), std::move(edges), columns_.ghosts());
  }

 private:
  void multiplyRow(int i) {
    const Csr& transposed = columns_.entries();
    matrix_.local().forRow(i, [&](int c, double value) {
      sum_.add(value, transposed, transposed.start[c], transposed.start[c + 1]);
    });
  }

  const Matrix& matrix_;
  WholeColumns columns_;
  RowSum sum_;
};

/// The entries of the columns that more than one block touches, as the RIP graph sees them.
Matrix linkingColumns(const Matrix& scaled, const std::vector<int>& blockOfRow) {
  const std::optional<Csr> thinned = keepLargestPerColumn(scaled, usualColumnLimit(scaled));
  const Csr& a = thinned ? *thinned : scaled.local();
  constexpr int untouched = -1;
  constexpr int several = -2;
  const auto combine = [](int x, int y) {
    return x == untouched ? y : y == untouched || x == y ? x : several;
  };
  std::vector<int> toucher(scaled.localColumns(), untouched);
  for (int i = 0; i < a.rows(); ++i)
    a.forRow(i, toucher.data(),
             [&](int c, double /*value*/) { toucher[c] = combine(toucher[c], blockOfRow[i]); });
  scaled.combineGhosts(toucher, combine);
  Csr linking;
  linking.reserve(a.entries());  // Growing would copy it.
  for (int i = 0; i < a.rows(); ++i) {
    a.forRow(i, toucher.data(), [&](int c, double value) {
      if (toucher[c] == several) linking.append(c, value);
    });
    linking.endRow();
  }
  return scaled.withEntries(std::move(linking));
}

}  // namespace

Id usualColumnLimit(const Matrix& scaled) {
  return static_cast<Id>(std::sqrt(static_cast<double>(scaled.rows().global())));
}

Matrix buildRipGraph(const Matrix& scaled) { return ripGraphWithin(scaled, HUGE_VAL, {}).graph; }

BoundedRipGraph ripGraphWithin(const Matrix& scaled, double megabytes, PartitionOptions options) {
  const Team& team = scaled.team();
  const double forProduct =
      team.max(productMegabytes(static_cast<double>(scaled.local().entries()), scaled.rows().local()));
  const auto needed = [&](double edges, Backend backend) {
    return forProduct + edges * megabytesPerEdge(backend, team.size());
  };
  const Id usual = usualColumnLimit(scaled);
  double wanted = 0;
  for (Id limit = usual;; limit = std::max<Id>(2, limit * 2 / 3)) {
    std::optional<Matrix> thinned;
    if (std::optional<Csr> entries = keepLargestPerColumn(scaled, limit))
      thinned = scaled.withEntries(std::move(*entries));
    if (!thinned && limit < usual && limit > 2) continue;
    InnerProducts products(thinned ? *thinned : scaled);
    const std::size_t edges = products.expectedEdges();
    const double fullest = needed(team.max(static_cast<double>(edges)), options.backend);
    wanted = std::max(wanted, fullest);
    if (fullest > megabytes && limit > 2) continue;
    Matrix graph = products.graph(edges);
    if (options.method == PartitionMethod::Rip && options.backend == Backend::Auto) {
      // METIS cuts better and sooner, but needs the whole graph on one rank.
      constexpr Id mostGatheredEdges = 4'000'000;
      const bool fits =
          needed(team.max(static_cast<double>(graph.local().entries())), Backend::Metis) <= megabytes;
      options.backend =
          fits && graph.globalEntries() / 2 <= mostGatheredEdges ? Backend::Metis : Backend::Scotch;
    }
    return {std::move(graph), wanted, {options.backend, limit < usual ? limit : 0}};
  }
}

BlockGraph contractCutEdges(const Matrix& scaled, const Partition& partition) {
  const Matrix linking = linkingColumns(scaled, partition.blockOfRow);
  WholeColumns columns(linking);
  std::vector<int> block = partition.blockOfRow;
  const int rows = count(block);
  block.resize(rows + columns.ghosts().size());
  Exchange halo(scaled.rows(), columns.ghosts());
  halo.importFrom(block.data(), block.data() + rows);

  // With each column sorted by block, a row passes over its own block's entries at once.
  Csr sorted = columns.takeEntries();
  std::vector<std::tuple<int, int, double>> column;
  std::vector<int> blockAt(sorted.entries());
  for (int c = 0; c < sorted.rows(); ++c) {
    column.clear();
    sorted.forRow(c, [&](int j, double value) { column.emplace_back(block[j], j, value); });
    std::sort(column.begin(), column.end());
    std::size_t k = sorted.start[c];
    for (const auto& entry : column) {
      std::tie(blockAt[k], sorted.index[k], sorted.value[k]) = entry;
      ++k;
    }
  }
  RowSum sum(count(block));
  Contraction contraction(scaled, partition);
  const Id first = scaled.rows().first();
  for (int i = 0; i < rows; ++i) {
    linking.local().forRow(i, sorted.start.data(), [&](int c, double value) {
      const auto own =
          std::equal_range(blockAt.data() + sorted.start[c], blockAt.data() + sorted.start[c + 1], block[i]);
      sum.add(value, sorted, sorted.start[c], own.first - blockAt.data());
      sum.add(value, sorted, own.second - blockAt.data(), sorted.start[c + 1]);
    });
    sum.drain([&](int j, double product) {
      if (first + i < (j < rows ? first + j : columns.ghosts()[j - rows]))
        contraction.add(block[i], block[j], std::abs(product));
    });
  }
  return contraction.finish();
}

}  // namespace Cimmino::detail
