#include "Cimmino/partition/Runs.hpp"

#include <cmath>

#include "Cimmino/partition/Partitioners.hpp"
#include "Cimmino/partition/Replication.hpp"
#include "Cimmino/partition/RipGraph.hpp"
#include "Cimmino/partition/SummedGraph.hpp"

namespace Cimmino::detail {
namespace {

/// `|B| + |B^T|` without its diagonal.
Matrix graphOfEntries(const Matrix& b) {
  LocalNumbering numbering{b.rows()};
  std::vector<int> number(b.localColumns());
  for (int c = 0; c < count(number); ++c) number[c] = numbering(b.columnId(c));
  std::vector<Edge> edges;
  edges.reserve(b.local().entries());
  for (int i = 0; i < b.rows().local(); ++i) {
    b.local().forRow(i, [&](int c, double value) {
      if (number[c] != i && value != 0) edges.push_back({i, number[c], static_cast<float>(std::abs(value))});
    });
  }
  return summedGraph(std::move(numbering), std::move(edges), true);
}

}  // namespace

std::vector<Id> runOf(const Layout& rows, const MatrixLevels& levels) {
  const Team& team = rows.team();
  const std::vector<int> run = team.scatter(levels.rowsInOrder(), Layout::even(team, rows.global()).local());
  return {run.begin(), run.end()};
}

std::vector<Id> partitionedRun(const Matrix& matrix, bool aligned) {
  const Team& team = matrix.team();
  PartitionOptions options{PartitionMethod::Rip, Backend::Scotch, team.size()};
  constexpr double imbalance = 0.05;
  options.imbalance = imbalance;
  const double megabytes = partitionedRunMegabytes(team.max(static_cast<double>(matrix.local().entries())));
  const Matrix graph = aligned ? graphOfEntries(matrix) : ripGraphWithin(matrix, megabytes, options).graph;
  const Partition parts{team.size(),
                        partitionDistributed(graph, std::vector<Id>(graph.rows().local(), 1), options)};
  std::vector<int> ranks(team.size());
  std::iota(ranks.begin(), ranks.end(), 0);
  const std::vector<Id> rows = collectBlocks(graph.rows(), parts, ranks)[0].rows;

  IdTable numbers;
  for (const Id row : rows) numbers.insert(row);
  const FetchedRows edges = graph.fetchRows(rows);
  SerialGraph part;
  for (int v = 0; v < edges.rows(); ++v, part.start.push_back(count(part.neighbour))) {
    edges.forRow(v, [&](Id neighbour, double /*cost*/) {
      if (const int u = numbers.insert(neighbour); u < edges.rows()) part.neighbour.push_back(u);
    });
  }
  std::vector<Id> run;
  for (const int v : levelSets(part, 1).order) run.push_back(rows[v]);
  return run;
}

}  // namespace Cimmino::detail
