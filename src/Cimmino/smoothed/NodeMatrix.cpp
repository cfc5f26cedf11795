#include "Cimmino/smoothed/NodeMatrix.hpp"

#include <cmath>

#include "Cimmino/linalg/Lanes.hpp"
#include "Cimmino/parallel/IdTable.hpp"

namespace Cimmino::detail {
namespace {

/// A block travels as doubles: its row, its column, and then its values.
template <class T, class IdOf>
void pack(Id row, const BlockRow<T>& blocks, int area, IdOf idOf, std::vector<double>& out) {
  for (int k = 0; k < blocks.length; ++k) {
    out.insert(out.end(), {static_cast<double>(row), static_cast<double>(idOf(blocks.index[k]))});
    out.insert(out.end(), blocks.value + k * area, blocks.value + (k + 1) * area);
  }
}

template <class Take>
void unpack(const std::vector<double>& in, int area, Take take) {
  for (std::size_t at = 0; at < in.size(); at += 2 + area)
    take(static_cast<Id>(in[at]), static_cast<Id>(in[at + 1]), &in[at + 2]);
}

struct GrowingRow {
  BlockRow<double> view() const { return {count(index), index.data(), value.data()}; }
  /// Appends a block of zeros.
  double* extend(int column, int area) {
    index.push_back(column);
    value.resize(value.size() + area);
    return &value[value.size() - area];
  }

  std::vector<int> index;
  std::vector<double> value;
};

NodeMatrix matrixOf(NodeColumns nodes, int size, std::vector<GrowingRow> rows) {
  std::size_t blocks = 0;
  std::vector<double> norms(nodes.own());
  for (int i = 0; i < nodes.own(); ++i) {
    const std::vector<int>& index = rows[i].index;
    blocks += index.size();
    if (const auto at = std::find(index.begin(), index.end(), i); at != index.end())
      norms[i] = std::sqrt(squaresOf(&rows[i].value[(at - index.begin()) * size * size], size * size));
  }
  nodes.fillGhosts(norms, 1);
  const auto kept = std::make_shared<const std::vector<GrowingRow>>(std::move(rows));
  return {std::move(nodes), size, blocks, std::move(norms), [kept](int i) { return (*kept)[i].view(); }};
}

/// Gathers the blocks of a node from the rows of its unknowns.
struct Gatherer {
  struct Column {
    int node, component;
    double factor;
  };

  CIMMINO_KERNEL BlockRow<double> operator()(int node) {
    if (size == 1) return scalarRow(node);
    sums.clear();
    withSize(size, [&](auto n) {
      for (int c = 0; c < n; ++c) {
        const int i = rowAt[node * n + c];
        if (i < 0) continue;
        rows.forRow(i, [&, factor = left[i]](int j, double value) {
          const Column& column = columns[j];
          sums.at(column.node, n * n)[c * n + column.component] = factor * value * column.factor;
        });
      }
    });
    return sums.row();
  }

  BlockRow<double> scalarRow(int i) {
    values.resize(std::max(values.size(), rows.length(i)));
    double* next = values.data();
    rows.forRow(i,
                [&, factor = left[i]](int j, double value) { *next++ = factor * value * columns[j].factor; });
    return {static_cast<int>(rows.length(i)), rows.index.data() + rows.start[i], values.data()};
  }

  const Csr& rows;
  int size;
  std::vector<int> rowAt;
  std::vector<double> left;
  std::vector<Column> columns;
  BlockSums sums;
  std::vector<double> values{};
};

/// P's rows for the ghosts of A. It numbers their columns.
FloatBlocks ghostRowsOf(const Prolongation& p, const NodeColumns& fine, LocalNumbering& coarse) {
  const Team& team = fine.team();
  const int area = p.rows.height * p.rows.width;
  std::vector<std::vector<Id>> wanted(team.size());
  for (int g = 0; g < count(fine.ghosts); ++g) {
    std::vector<Id>& box = wanted[fine.layout.ownerOf(fine.ghosts[g])];
    box.insert(box.end(), {Id{g}, fine.ghosts[g]});
  }
  const Delivery<Id> asked = team.route(std::move(wanted));
  std::vector<std::vector<double>> answers(team.size());
  for (int rank = 0; rank < team.size(); ++rank) {
    for (std::size_t k = asked.start[rank]; k < asked.start[rank + 1]; k += 2) {
      pack(
          asked.items[k], p.rows.row(fine.layout.localOf(asked.items[k + 1])), area,
          [&](int c) { return p.coarse.idOf(c); }, answers[rank]);
    }
  }
  std::vector<GrowingRow> arrived(fine.ghosts.size());
  unpack(team.route(std::move(answers)).items, area, [&](Id ghost, Id column, const double* block) {
    std::copy_n(block, area, arrived[ghost].extend(coarse(column), area));
  });
  FloatBlocks rows{p.rows.height, p.rows.width};
  for (const GrowingRow& row : arrived) {
    for (int k = 0; k < count(row.index); ++k) rows.append(row.index[k], &row.value[k * area], area);
    rows.endRow();
  }
  return rows;
}

/// Adds `P_i^T (A P)_i` for each own row i. A P is never stored, as it would be larger than A. False if the
/// sum has too many blocks.
CIMMINO_KERNEL bool addOwnTerms(const NodeMatrix& a, const FloatBlocks& p, const FloatBlocks& ofGhosts,
                                int columns, double mostBlocks, std::vector<GrowingRow>& coarse) {
  const int own = a.nodes.own();
  BlockSums sums(columns, p.height * p.width);
  std::vector<char> isAdded;
  withShape(p.height, p.width, [&](auto m, auto n) {
    for (int i = 0; i < own && mostBlocks >= 0; ++i, sums.clear()) {
      const BlockRow<float> left = p.row(i);
      if (left.length == 0) continue;
      const BlockRow<double> middle = a.row(i);
      for (int k = 0; k < middle.length; ++k) {
        const int j = middle.index[k];
        const BlockRow<float> right = j < own ? p.row(j) : ofGhosts.row(j - own);
        for (int l = 0; l < right.length; ++l)
          addBlockProduct(middle.value + k * m * m, right.value + l * m * n, m, m, n,
                          sums.at(right.index[l], m * n));
      }
      const BlockRow<double> product = sums.row();
      for (int k = 0; k < left.length; ++k) {
        GrowingRow& row = coarse[left.index[k]];
        const auto addTerm = [&](int slot, double* block) {
          addTransposedBlockProduct(left.value + k * m * n, product.value + slot * m * n, n, m, n, block);
        };
        isAdded.assign(product.length, 0);
        int missing = product.length;
        for (int l = 0, length = count(row.index); l < length; ++l) {
          const int slot = sums.slotOf(row.index[l]);
          if (slot < 0) continue;
          addTerm(slot, &row.value[l * n * n]);
          isAdded[slot] = 1;
          --missing;
        }
        mostBlocks -= missing;
        for (int slot = 0; slot < product.length && missing > 0; ++slot) {
          if (isAdded[slot] == 0) addTerm(slot, row.extend(product.index[slot], n * n));
        }
      }
    }
  });
  return mostBlocks >= 0;
}

template <class V>
CIMMINO_KERNEL void addTransposed(const FloatBlocks& p, const V* r, V* y) {
  withShape(p.height, p.width, [&](auto m, auto n) {
    for (int i = 0; i < p.rows(); ++i) {
      const BlockRow<float> row = p.row(i);
      for (int k = 0; k < row.length; ++k)
        addBlockProduct(r + i * m, row.value + k * m * n, Fixed<1>(), m, n, y + row.index[k] * n);
    }
  });
}

template <class V>
CIMMINO_KERNEL void addPlain(const FloatBlocks& p, const V* y, V* x) {
  withShape(p.height, p.width, [&](auto m, auto n) {
    for (int i = 0; i < p.rows(); ++i) {
      const BlockRow<float> row = p.row(i);
      V sum[mostInBlock];
      std::copy_n(x + i * m, +m, sum);
      for (int k = 0; k < row.length; ++k)
        addBlockProduct(row.value + k * m * n, y + row.index[k] * n, m, n, Fixed<1>(), sum);
      std::copy_n(sum, +m, x + i * m);
    }
  });
}

}  // namespace

NodeMatrix byNodes(const Matrix& b, int size, const std::vector<int>& slot, std::vector<double> left,
                   std::vector<double> right) {
  const int own = slot.empty() ? 0 : *std::max_element(slot.begin(), slot.end()) / size + 1;
  LocalNumbering numbering{Layout(b.team(), own)};
  std::vector<Id> place(slot.size());
  std::vector<int> rowAt(static_cast<std::size_t>(own) * size, -1);
  for (int i = 0; i < count(slot); ++i) {
    place[i] = numbering.layout.first() * size + slot[i];
    rowAt[slot[i]] = i;
  }
  b.fillGhosts(place);
  b.fillGhosts(right);
  std::vector<Gatherer::Column> columns(place.size());
  for (int c = 0; c < count(columns); ++c)
    columns[c] = {numbering(place[c] / size), static_cast<int>(place[c] % size), right[c]};
  const auto gatherer = std::make_shared<Gatherer>(Gatherer{b.local(),
                                                            size,
                                                            std::move(rowAt),
                                                            std::move(left),
                                                            std::move(columns),
                                                            {numbering.all(), size * size}});
  return {{numbering.layout, numbering.ghosts.ids()},
          size,
          b.local().entries() / (size * size),
          std::vector<double>(numbering.all(), std::sqrt(size)),
          [gatherer](int node) { return (*gatherer)(node); }};
}

void Prolongation::restrictTo(int columns, const double* r, double* y) const {
  const int width = rows.width * columns;
  std::fill_n(y, coarse.all() * width, 0.0);
  withColumns(
      columns, [&](auto... vectors) { addTransposed(rows, vectors...); }, r, y);
  coarse.halo.exportTo(y + coarse.own() * width, y, add, width);
}

void Prolongation::addTo(int columns, double* y, double* x) const {
  const int width = rows.width * columns;
  coarse.halo.importFrom(y, y + coarse.own() * width, width);
  withColumns(
      columns, [&](auto... vectors) { addPlain(rows, vectors...); }, y, x);
}

std::optional<NodeMatrix> galerkinProduct(const NodeMatrix& a, const Prolongation& p, double megabytes) {
  const Layout& layout = p.coarse.layout;
  const int area = p.rows.width * p.rows.width;
  LocalNumbering seen{layout};
  for (const Id ghost : p.coarse.ghosts) seen(ghost);
  const FloatBlocks ofGhosts = ghostRowsOf(p, a.nodes, seen);
  std::vector<GrowingRow> rows(p.coarse.all());
  // A growing row has room for up to twice its blocks.
  const double mostBlocks = megabytes * megabyte / (2 * (sizeof(int) + sizeof(double) * area));
  if (layout.team().any(!addOwnTerms(a, p.rows, ofGhosts, seen.all(), mostBlocks, rows))) return std::nullopt;

  std::vector<std::vector<double>> outgoing(layout.team().size());
  for (int c = layout.local(); c < count(rows); ++c) {
    const Id id = seen.idOf(c);
    pack(
        id, rows[c].view(), area, [&](int j) { return seen.idOf(j); }, outgoing[layout.ownerOf(id)]);
  }
  rows.resize(layout.local());
  LocalNumbering used{layout};
  for (GrowingRow& row : rows) {
    for (int& column : row.index) column = used(seen.idOf(column));
  }
  unpack(layout.team().route(std::move(outgoing)).items, area, [&](Id i, Id j, const double* block) {
    GrowingRow& row = rows[layout.localOf(i)];
    const auto at = std::find(row.index.begin(), row.index.end(), used(j)) - row.index.begin();
    double* sum = at < count(row.index) ? &row.value[at * area] : row.extend(used(j), area);
    std::transform(sum, sum + area, block, sum, add);
  });
  return matrixOf({layout, used.ghosts.ids()}, p.rows.width, std::move(rows));
}

std::optional<NodeMatrix> movedTo(const FewerRanks& fewer, const NodeMatrix& a) {
  const int area = a.size * a.size;
  std::vector<double> blocks;
  for (int i = 0; i < a.nodes.own(); ++i)
    pack(
        a.nodes.idOf(i), a.row(i), area, [&](int c) { return a.nodes.idOf(c); }, blocks);
  blocks = fewer.collect(blocks);
  std::optional<NodeMatrix> moved;
  fewer.onRemaining([&] {
    LocalNumbering numbering{fewer.layout()};
    std::vector<GrowingRow> rows(numbering.all());
    unpack(blocks, area, [&](Id i, Id j, const double* block) {
      std::copy_n(block, area, rows[numbering(i)].extend(numbering(j), area));
    });
    moved = matrixOf({numbering.layout, numbering.ghosts.ids()}, a.size, std::move(rows));
  });
  return moved;
}

}  // namespace Cimmino::detail
