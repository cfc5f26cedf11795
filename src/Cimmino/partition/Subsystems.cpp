#include "Cimmino/partition/Subsystems.hpp"

#include "Cimmino/partition/Clustering.hpp"
#include "Cimmino/partition/Partitioners.hpp"
#include "Cimmino/platform/HeapReserve.hpp"

namespace Cimmino::detail {
namespace {

/// The number of pieces to take from a merge tree, or 0.
struct Choice {
  int pieces = 0;
  bool isDistinct = false;  ///< Whether any finer cut costs far more.
};

/// Reads the number of subsystems from how the cut grows with the number of pieces.
class CutCurve {
 public:
  /// The levels have ever fewer pieces, and may skip some numbers.
  CutCurve(const std::vector<CutLevel>& levels, Id rows)
      : levels_(levels),
        most_(static_cast<int>(levels.front().pieces)),
        first_(static_cast<int>(std::max<Id>(2, levels.back().pieces))),
        // A block has a fixed cost in the direct solver, so tiny subsystems share one.
        last_(static_cast<int>(std::min<Id>(most_, std::max<Id>(64, rows / 500)))) {}

  /// The first level that has at least so many pieces.
  const CutLevel& level(int pieces) const {
    return *std::partition_point(levels_.rbegin(), levels_.rend(),
                                 [=](const CutLevel& level) { return level.pieces < pieces; });
  }

  Choice choose(int wanted) const {
    Choice natural{knee(), true};
    if (natural.pieces == 0) natural = {endOfPlateau(), false};
    if (natural.pieces == 0 || wanted < first_ || wanted > most_) return natural;
    // Sizes may be very unequal, but one piece must not hold nearly everything.
    const bool isEvenEnough = effective(wanted) - 1 >= (wanted - 1) / 8.0;
    const bool isNearNatural = 2 * effective(wanted) > effective(natural.pieces) &&
                               (!natural.isDistinct || cut(wanted) / std::max(wanted, natural.pieces) <=
                                                           2 * cut(natural.pieces) / natural.pieces);
    return isEvenEnough && (isNearNatural || risesSteeply(wanted)) ? Choice{wanted, natural.isDistinct}
                                                                   : natural;
  }

 private:
  static constexpr double comfortableRows = 30'000;  ///< Up to this size a block is cheap to factor.

  double cut(int pieces) const { return level(pieces).cut; }

  /// The number of equal pieces that would part as many pairs of rows. Splinters hardly count in it.
  double effective(int pieces) const { return 1 / level(pieces).sameShare; }
  bool isSpread(int pieces) const { return effective(pieces) > 1.1; }

  /// The first level with twice the effective number, or else the last.
  int doubled(int pieces) const {
    int low = pieces;
    for (int high = most_; low < high;) {
      const int middle = (low + high) / 2;
      effective(middle) < 2 * effective(pieces) ? low = middle + 1 : high = middle;
    }
    return low;
  }

  /// Whether the cut for each piece rises steeply when the pieces are doubled. It does not rise on a mesh,
  /// nor among subsystems however they are connected, but only where the subsystems themselves must be cut.
  bool risesSteeply(int pieces) const {
    constexpr double steep = 3;
    const int finer = doubled(pieces);
    return isSpread(pieces) &&
           cut(finer) / (effective(finer) - 1) >= steep * cut(pieces) / (effective(pieces) - 1);
  }

  /// The foot of the first steep rise at which the pieces are small enough to be factored cheaply, or else of
  /// the last one.
  int knee() const {
    // Along a chain of subsystems the cut for each piece is constant, and this power then prefers the finest.
    const auto rating = [&](int pieces) { return cut(pieces) / std::pow(effective(pieces) - 1, 1.25); };
    const int last = std::min(std::max(first_, last_), most_);
    int found = 0;
    for (int pieces = first_; pieces <= last && (found == 0 || level(found).largest > comfortableRows);
         ++pieces) {
      if (!risesSteeply(pieces)) continue;
      found = pieces;
      for (const int end = std::min(last, doubled(pieces)); pieces < end;) {
        if (rating(++pieces) < rating(found)) found = pieces;
      }
    }
    return found;
  }

  /// Couplings that lie all over cost the same for each pair of rows that is parted, however the subsystems
  /// are grouped. This is the most pieces at which that cost is still near its least.
  int endOfPlateau() const {
    constexpr double slack = 1.1;
    double least = HUGE_VAL;
    int found = 0;
    for (int pieces = first_; pieces <= last_; ++pieces) {
      const CutLevel& here = level(pieces);
      if (!isSpread(pieces) || here.largest > std::max(comfortableRows, level(last_).largest)) continue;
      const double cost = here.cut / (1 - here.sameShare);
      least = std::min(least, cost);
      if (cost <= slack * least) found = pieces;
    }
    // The least is from a few couplings, and may be low by chance. A cut inside a subsystem costs far more.
    const auto nextCost = [&] {
      return (cut(found + 1) - cut(found)) / (level(found).sameShare - level(found + 1).sameShare);
    };
    while (found > 0 && found < last_ && nextCost() <= 3 * least) ++found;
    return found;
  }

  const std::vector<CutLevel>& levels_;
  int most_, first_, last_;
};

/// The pieces of a graph, if it falls into distinct ones or cuts into some along weak edges alone.
std::optional<RatedPartition> cluster(const Matrix& scaled, const StarGraph& graph, int wanted, int seed,
                                      double megabytes) {
  const Team& team = scaled.team();
  const Id rows = scaled.rows().global();
  const bool isGatherable = scaled.isGatherable();
  constexpr Id usualPiece = 32, mostPieces = 100'000, mostOnEachRank = 2000;
  const Id fewestRows = std::max(rows / (isGatherable ? mostPieces : mostOnEachRank * team.size()),
                                 std::clamp<Id>(rows / (8 * std::max(wanted, 2)), 1, usualPiece));
  // Single edges decide until the pieces have an eighth of that size.
  const Leader leader = isGatherable ? Leader::First : Leader::ByHash;
  auto [small, ofSmall] = graph.merged((fewestRows + 7) / 8, seed, leader);
  // Pieces on one rank move one after the other, which gives a lighter cut, and the same on any number of
  // ranks. The root then holds the whole graph and its coarser levels.
  constexpr double bytesPerEdge = 40;
  const bool gathers =
      isGatherable &&
      (team.size() == 1 ||
       !team.any(bytesPerEdge * static_cast<double>(ofSmall.globalEntries()) > megabytes * megabyte));
  if (gathers && team.size() > 1) {
    small.rows = team.gather(small.rows).items;
    small.layout = Layout(team, count(small.rows));
    ofSmall = Matrix::withGhosts(small.layout, small.layout, gatherRows(ofSmall, true), {});
  }
  PieceLevels levels(std::move(ofSmall), std::move(small.rows), fewestRows,
                     gathers ? leader : Leader::ByHash);

  // All ranks build the merge tree in coarse steps, until the root can finish it.
  constexpr Id mostGathered = 20'000;
  std::vector<CutLevel> curve;
  Id edges = levels.graph().globalEntries();
  for (; !gathers && edges > 0 && edges + levels.graph().rows().global() > mostGathered;
       edges = levels.graph().globalEntries()) {
    curve.push_back(levels.state());
    levels.mergeStrongest();
  }
  curve.push_back(levels.state());
  const Id gathered = edges > 0 ? curve.back().pieces : 0;
  std::optional<MergeTree> tree;
  if (gathered > 0) {
    const Csr top = gatherRows(levels.graph(), true);
    tree.emplace(top, team.gather(levels.rows()).items);
    curve.pop_back();
    curve.insert(curve.end(), tree->levels().begin(), tree->levels().end());
  }
  Choice choice;
  if (team.isRoot()) {
    const CutCurve cuts(curve, rows);
    choice = cuts.choose(wanted);
    if (choice.pieces > 0) choice.pieces = static_cast<int>(cuts.level(choice.pieces).pieces);
  }
  const int blocks = team.max(choice.pieces);
  if (blocks == 0) return std::nullopt;
  const Layout& top = levels.returnTo(blocks);
  const std::vector<Id> own = top.ownIds();
  const std::vector<int> blockOfPiece =
      blocks >= gathered
          ? std::vector<int>(own.begin(), own.end())
          : team.scatter(team.isRoot() ? tree->piecesAt(blocks) : std::vector<int>(), own.size());
  RatedPartition rated =
      graph.rated({blocks, lookUp(small.layout, levels.refined(blockOfPiece, blocks), small.ofSmaller)});
  // A mesh has a short plateau too, but the edges that it cuts are like any others.
  constexpr double weak = 0.12;
  if (!team.any(choice.isDistinct) && rated.graph.couplingStrength() > weak) return std::nullopt;
  return rated;
}

/// The group of each piece, by METIS on the graph of the pieces. No group is empty.
std::vector<int> groupsOf(const Team& team, const BlockGraph& graph, const PartitionOptions& options) {
  std::vector<int> groupOf;
  const std::vector<BlockGraph::Link> links = graph.gatherLinks(team);
  if (team.isRoot()) {
    std::vector<Entry> edges;
    for (const BlockGraph::Link& link : links)
      edges.insert(edges.end(), {{link.first, link.second, link.cost}, {link.second, link.first, link.cost}});
    const Layout all(Team(MPI_COMM_SELF), graph.blocks());
    groupOf = partitionGraph(Matrix::fromEntries(all, all, std::move(edges)),
                             options.weights == VertexWeights::Unit ? graph.rows : graph.entries, options,
                             Backend::Metis);
    groupOf = withoutEmptyBlocks(all.team(), std::move(groupOf)).blockOfRow;
  }
  team.broadcast(groupOf);
  return groupOf;
}

std::optional<RatedPartition> search(const Matrix& scaled, const PartitionOptions& options,
                                     double megabytes) {
  const StarGraph graph(scaled);
  std::optional<RatedPartition> found = cluster(scaled, graph, options.blocks, options.seed, megabytes);
  if (!found || options.blocks == 0 || found->partition.blocks <= options.blocks) return found;
  const std::vector<int> groupOf = groupsOf(scaled.team(), found->graph, options);
  std::vector<int>& blockOfRow = found->partition.blockOfRow;
  for (int& block : blockOfRow) block = groupOf[block];
  return graph.rated({1 + *std::max_element(groupOf.begin(), groupOf.end()), std::move(blockOfRow)});
}

}  // namespace

bool hasRoomForSearch(const Matrix& scaled, double megabytes) {
  constexpr double perEntry = 48, perRow = 140;
  const double bytes =
      perEntry * static_cast<double>(scaled.local().entries()) + perRow * scaled.rows().local();
  return !scaled.team().any(bytes > megabytes * megabyte);
}

std::optional<RatedPartition> findSubsystems(const Matrix& scaled, PartitionOptions options, double megabytes,
                                             std::optional<BoundedRipGraph>* rip) {
  const auto rows = static_cast<double>(scaled.rows().global());
  if (!hasRoomForSearch(scaled, megabytes)) return std::nullopt;
  std::optional<RatedPartition> found = options.pairs ? search(mergedPairs(scaled, false), options, megabytes)
                                                      : search(scaled, options, megabytes);
  if (!found) return found;
  if (options.pairs) found->partition = splitPairs(found->partition);
  // The cut is the RIP graph's. The edges inside the blocks are not worth making, so the stand-in's serve.
  BlockGraph exact = contractCutEdges(scaled, found->partition);
  exact.innerEdges = std::move(found->graph.innerEdges);
  exact.innerCost = found->graph.innerCost;
  found->graph = std::move(exact);

  // Each cut edge can carry a slow mode. Two fields on a line, for example, are better cut across, through a
  // few strong edges, than apart, through a weak edge in every row. But no cut could avoid couplings that are
  // long links.
  const auto cutEdges = static_cast<double>(found->graph.cutEdges());
  const double many = rows / 20;
  if (rip == nullptr || 2 * cutEdges <= rows ||
      countLongWeakLinks(scaled, false, options.pairs, many) >= many)
    return found;
  if (options.blocks == 0) options.blocks = found->partition.blocks;
  releaseFreeMemory();  // The graph may take all the room that the search had.
  const BoundedRipGraph& made = rip->emplace(ripGraphWithin(scaled, megabytes, options));
  options.backend = made.use.backend;
  RatedPartition across{partitionRows(scaled, made.graph, options), {}, made.use};
  across.graph = contract(scaled, made.graph, across.partition);
  return 10 * across.graph.cutEdges() < found->graph.cutEdges() ? across : found;
}

Matrix withoutCouplings(const Matrix& graph, const Partition& subsystems) {
  std::vector<int> block = subsystems.blockOfRow;
  graph.fillGhosts(block);
  const auto isInner = [&](int i, int c, double /*cost*/) { return block[c] == block[i]; };
  return graph.withEntries(filtered(graph.local(), isInner));
}

}  // namespace Cimmino::detail
