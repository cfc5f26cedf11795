#include "Cimmino/pipeline/RowSplit.hpp"

#include "Cimmino/partition/RipGraph.hpp"
#include "Cimmino/partition/Subsystems.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {
namespace {

Partition checkedUserPartition(const ScaledSystem& system, const std::vector<int>& blockOfRow, Log& log) {
  const int rows = system.matrix().rows().local();
  if (count(blockOfRow) != rows) {
    throw InputError(
        blockOfRow.empty()
            ? "Partition/Method is User, so give the blocks, with --partition or setPartition()"
            : text("the partition has ", blockOfRow.size(), " block numbers for ", rows, " local rows"));
  }
  int highest = 0;
  for (const int block : blockOfRow) {
    if (block < 0 || block >= system.size()) {
      throw InputError(
          text("the partition has block number ", block, ", which is outside 0 to ", system.size() - 1));
    }
    highest = std::max(highest, block);
  }
  Partition partition = withoutEmptyBlocks(system.team(), blockOfRow);
  if (system.team().max(highest) >= partition.blocks) {
    log.note("the partition's unused block numbers were skipped");
  }
  return partition;
}

void noteShortfall(const PartitionOptions& asked, const BlockGraph& got, Log& log) {
  if (asked.method == PartitionMethod::CuthillMcKee &&
      (got.blocks() < asked.blocks || got.imbalance() > asked.allowedImbalance())) {
    log.note(text("the Cuthill-McKee levels cannot give ", asked.blocks, " balanced blocks: there are ",
                  got.blocks(), ", the largest ", std::lround(100 * got.imbalance()),
                  "% above the mean; a larger Partition/Drop Threshold gives more levels"));
  } else if (asked.method == PartitionMethod::User) {
    if (asked.blocks > 0 && asked.blocks != got.blocks()) {
      log.note(text("the given partition has ", got.blocks(), " blocks, not ", asked.blocks));
    }
  } else if (got.blocks() < asked.blocks) {
    log.note(text("the partitioner left blocks empty, so there are ", got.blocks(), ", not ", asked.blocks));
  }
}

}  // namespace

RowSplit::RowSplit(const ScaledSystem& system, const Plan& plan, Context& context, bool rated)
    : split_(plan.split),
      asked_(plan.partition.blocks),
      wasFound_(plan.subsystems != nullptr),
      backend_(plan.partition.backend) {
  const Matrix& scaled = system.matrix();
  const Team& team = system.team();
  const bool isGiven = plan.partition.method == PartitionMethod::User;
  if (split_ == Plan::Whole && isGiven) checkedUserPartition(system, context.userBlocks, context.log);
  if (split_ == Plan::Whole || (split_ == Plan::Partitioned && !isGiven && asked_ == 1)) {
    partition_ = {1, std::vector<int>(scaled.rows().local())};
    graph_ = {{system.size()}, {scaled.globalEntries()}, {0}, {}};
    return;
  }
  if (split_ != Plan::Partitioned) {
    partition_.blockOfRow.assign(scaled.rows().local(), team.rank());
    if (split_ == Plan::Reordered) reorder(system);
    partition_ = withoutEmptyBlocks(team, std::move(partition_.blockOfRow));
    if (rated) graph_ = contract(scaled, buildRipGraph(scaled), partition_);
    return;
  }
  if (wasFound_) {
    partition_ = plan.subsystems->partition;
    graph_ = plan.subsystems->graph;
    return;
  }
  cutGraph(system, plan.partition, context);
  noteShortfall(isGiven ? context.options.partition : plan.partition, graph_, context.log);
}

void RowSplit::cutGraph(const ScaledSystem& system, PartitionOptions options, Context& context) {
  const Matrix& scaled = system.matrix();
  const Load load{static_cast<double>(scaled.local().entries()), 0,
                  static_cast<double>(scaled.rows().local())};
  const double room = context.budget() - system.team().max(preparingMegabytes({}, load));
  std::optional<RatedPartition> found =
      options.seeksSubsystems() ? findSubsystems(scaled, options, room, true) : std::nullopt;
  if (found && found->partition.blocks == options.blocks) {
    partition_ = std::move(found->partition);
    graph_ = std::move(found->graph);
    return;
  }

  BoundedRipGraph rip = ripGraphWithin(scaled, room, options);
  if (rip.columnLimit > 0 && context.options.preset == Preset::Paper) {
    throw InputError(text("the partitioner needs about ",
                          std::ceil(context.budget() - room + rip.wantedMegabytes),
                          " MB on a rank, above the Memory Budget of ", context.budget(),
                          " MB; raise it, or use the default Preset"));
  }
  if (rip.columnLimit > 0) {
    context.log.note(text("to fit the Memory Budget, the row inner products were taken from the ",
                          rip.columnLimit, " largest entries of each column"));
  }
  rip_ = std::move(rip.graph);
  backend_ = options.backend;
  if (options.method == PartitionMethod::User) {
    partition_ = checkedUserPartition(system, context.userBlocks, context.log);
  } else if (found) {
    partition_ = partitionRows(scaled, withoutCouplings(*rip_, found->partition), options);
  } else {
    partition_ = partitionRows(scaled, *rip_, options);
  }
  graph_ = contract(scaled, *rip_, partition_);
}

void RowSplit::reorder(const ScaledSystem& system) {
  const Layout& rows = system.matrix().rows();
  const std::vector<int> run = rows.team().scatter(system.levels(true)->rowsInOrder(),
                                                   Layout::even(rows.team(), rows.global()).local());
  run_.assign(run.begin(), run.end());
  const std::vector<int> mine(run_.size(), rows.team().rank());
  Exchange(rows, run_).exportTo(mine.data(), partition_.blockOfRow.data(), replace);
}

bool RowSplit::serves(const Plan& plan) const {
  return plan.split == split_ && (plan.subsystems != nullptr) == wasFound_ &&
         (plan.partition.blocks == asked_ || plan.partition.blocks == partition_.blocks);
}

DistributedBlocks RowSplit::distribute(const ScaledSystem& system, double replication) {
  const Matrix& scaled = system.matrix();
  const bool isAlone = system.team().size() == 1 && partition_.blocks == 1 && split_ == Plan::Partitioned;
  if (split_ == Plan::Whole || split_ == Plan::InPlace || isAlone) return DistributedBlocks(scaled);
  if (split_ == Plan::Reordered) return {scaled, {{system.team().rank(), run_, count(run_)}}};
  const std::vector<int> rankOfBlock = dealBlocks(graph_, system.team().size());
  std::vector<BlockRows> rows = collectBlocks(scaled.rows(), partition_, rankOfBlock);
  if (replication > 0 && partition_.blocks > 1) {
    if (!rip_) rip_ = buildRipGraph(scaled);
    ignoreDenseRows(*rip_, scaled, partition_.blocks);
    replicateRows(*rip_, partition_, rankOfBlock, replication, rows);
  }
  rip_.reset();
  return {scaled, rows};
}

}  // namespace Cimmino::detail
