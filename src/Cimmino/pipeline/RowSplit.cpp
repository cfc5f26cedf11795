#include "Cimmino/pipeline/RowSplit.hpp"

#include "Cimmino/partition/Runs.hpp"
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
    : system_(system),
      context_(context),
      split_(plan.split),
      options_(plan.partition),
      wasFound_(plan.subsystems != nullptr) {
  const Matrix& scaled = system.matrix();
  const Team& team = system.team();
  const bool isGiven = plan.partition.method == PartitionMethod::User;
  if (split_ == Plan::Whole && isGiven) checkedUserPartition(system, context.userBlocks, context.log);
  if (split_ == Plan::Whole || (split_ == Plan::Partitioned && !isGiven && options_.blocks == 1)) {
    partition_ = {1, std::vector<int>(scaled.rows().local())};
    graph_ = {{system.size()}, {scaled.globalEntries()}, {0}, {}};
    return;
  }
  if (split_ != Plan::Partitioned) {
    partition_.blockOfRow.assign(scaled.rows().local(), team.rank());
    if (split_ == Plan::Reordered) reorder();
    partition_ = withoutEmptyBlocks(team, std::move(partition_.blockOfRow));
    if (rated) graph_ = contract(scaled, ripGraphWithin(scaled, room(), options_).graph, partition_);
    return;
  }
  wasFound_ ? take(*plan.subsystems) : cutGraph();
  noteShortfall(isGiven ? context.options.partition : plan.partition, graph_, context.log);
}

void RowSplit::take(RatedPartition rated) {
  partition_ = std::move(rated.partition);
  graph_ = std::move(rated.graph);
  if (rated.ripGraph) record(*rated.ripGraph);
}

double RowSplit::room() const {
  const Csr& rows = system_.matrix().local();
  const Load load{static_cast<double>(rows.entries()), 0, static_cast<double>(rows.rows())};
  return context_.budget() - system_.team().max(preparingMegabytes({}, load));
}

void RowSplit::record(const GraphUse& use) {
  options_.backend = use.backend;
  if (use.columnLimit == 0) return;
  context_.log.note(text("to fit the Memory Budget, the row inner products were taken from the ",
                         use.columnLimit, " largest entries of each column"));
}

Matrix& RowSplit::ripGraph() {
  if (!rip_) rip_ = ripGraphWithin(system_.matrix(), room(), options_);
  if (rip_->use.columnLimit > 0 && context_.options.preset == Preset::Paper) {
    throw InputError(text("the partitioner needs about ",
                          std::ceil(context_.budget() - room() + rip_->wantedMegabytes),
                          " MB on a rank, above the Memory Budget of ", context_.budget(),
                          " MB; raise it, or use the default Preset"));
  }
  record(rip_->use);
  return rip_->graph;
}

void RowSplit::cutGraph() {
  const Matrix& scaled = system_.matrix();
  std::optional<RatedPartition> found =
      options_.seeksSubsystems() ? findSubsystems(scaled, options_, room(), &rip_) : std::nullopt;
  if (found && found->partition.blocks == options_.blocks) return take(std::move(*found));
  const Matrix& rip = ripGraph();
  partition_ = options_.method == PartitionMethod::User
                   ? checkedUserPartition(system_, context_.userBlocks, context_.log)
               : found ? partitionRows(scaled, withoutCouplings(rip, found->partition), options_)
                       : partitionRows(scaled, rip, options_);
  graph_ = contract(scaled, rip, partition_);
}

void RowSplit::reorder() {
  const Matrix& b = system_.matrix();
  const Layout& rows = b.rows();
  const bool aligned = hasMostOfItsDiagonal(b);
  run_ = b.isGatherable() ? runOf(rows, *system_.levels(aligned)) : partitionedRun(b, aligned);
  const std::vector<int> mine(run_.size(), rows.team().rank());
  Exchange(rows, run_).exportTo(mine.data(), partition_.blockOfRow.data(), replace);
}

bool RowSplit::serves(const Plan& plan) const {
  return plan.split == split_ && (plan.subsystems != nullptr) == wasFound_ &&
         (plan.partition.blocks == options_.blocks || plan.partition.blocks == partition_.blocks);
}

DistributedBlocks RowSplit::distribute(double replication) {
  const Matrix& scaled = system_.matrix();
  const bool isAlone = scaled.team().size() == 1 && partition_.blocks == 1 && split_ == Plan::Partitioned;
  if (split_ == Plan::Whole || split_ == Plan::InPlace || isAlone) return DistributedBlocks(scaled);
  if (split_ == Plan::Reordered) return {scaled, {{scaled.team().rank(), run_, count(run_)}}};
  const std::vector<int> rankOfBlock = dealBlocks(scaled.team(), graph_);
  std::vector<BlockRows> rows = collectBlocks(scaled.rows(), partition_, rankOfBlock);
  if (replication > 0 && partition_.blocks > 1) {
    Matrix& rip = ripGraph();
    ignoreDenseRows(rip, scaled, partition_.blocks);
    replicateRows(rip, partition_, rankOfBlock, replication, rows);
  }
  rip_.reset();
  return {scaled, rows};
}

}  // namespace Cimmino::detail
