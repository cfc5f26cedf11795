#include "Cimmino/pipeline/Decomposition.hpp"

#include "Cimmino/iteration/BlockWidth.hpp"
#include "Cimmino/partition/Assignment.hpp"
#include "Cimmino/partition/RipGraph.hpp"
#include "Cimmino/pipeline/Choices.hpp"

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
      (got.blocks() < asked.blocks || got.imbalance() > asked.imbalance)) {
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

Decomposition::Decomposition(const Settings& settings, const std::vector<int>& userBlocks, double budget,
                             Log& log)
    : settings_(settings),
      userBlocks_(userBlocks),
      budget_(budget),
      log_(log),
      backend_(settings.partition.backend),
      projection_(settings.projection) {}

bool Decomposition::countIsOpen() const {
  return settings_.partition.blocks == 0 && settings_.preset != Preset::Paper &&
         settings_.partition.method != PartitionMethod::User;
}

Conditioning Decomposition::conditioning(const ScaledSystem& system) {
  if (!conditioning_) {
    log_.during(Phase::Partition, [&] { conditioning_ = probeConditioning(system.matrix()); });
  }
  return *conditioning_;
}

int Decomposition::firstBlockCount(const ScaledSystem& system) {
  const int asked = settings_.partition.blocks;
  if (asked > system.size()) {
    log_.note(
        text("the number of blocks was reduced from ", asked, " to the number of rows, ", system.size()));
  }
  const int blocks = asked > 0       ? asked
                     : countIsOpen() ? chooseBlockCount(system.matrix().rows())
                                     : paperBlockCount(system.size());
  return static_cast<int>(std::min<Id>(blocks, system.size()));
}

std::optional<Matrix> Decomposition::split(const ScaledSystem& system, int blocks) {
  const Matrix& scaled = system.matrix();
  PartitionOptions options = settings_.partition;
  options.blocks = blocks;
  if (options.method != PartitionMethod::User && blocks == 1) {
    partition_ = {1, std::vector<int>(scaled.rows().local())};
    blockGraph_ = {{system.size()}, {scaled.globalEntries()}, {0}, {}};
    return std::nullopt;
  }
  Matrix graph = buildRipGraph(scaled);
  if (options.method == PartitionMethod::Rip) backend_ = chooseBackend(graph, options.backend);
  partition_ = options.method == PartitionMethod::User ? checkedUserPartition(system, userBlocks_, log_)
                                                       : partitionRows(scaled, graph, options);
  blockGraph_ = contract(scaled, graph, partition_);
  noteShortfall(options.method == PartitionMethod::User ? settings_.partition : options, blockGraph_, log_);
  return graph;
}

void Decomposition::partitionOnly(const ScaledSystem& system) {
  const int blocks = firstBlockCount(system);
  log_.during(Phase::Partition, [&] { split(system, blocks); });
  recordPartition();
}

bool Decomposition::build(const ScaledSystem& system, int blocks, double flopLimit) {
  projector_.reset();
  const bool anyOpen = settings_.replication < 0 || settings_.projection.dropTolerance < 0 ||
                       settings_.iteration.blockSize == 0;
  const Conditioning probed = anyOpen && blocks > 1 ? conditioning(system) : Conditioning::Poor;
  std::optional<Matrix> graph;
  log_.during(Phase::Partition, [&] { graph = split(system, blocks); });
  chooseLevers(probed);
  if (!graph) replication_ = 0;
  if (analyzeBlocks(system, std::move(graph), flopLimit)) return true;

  const bool choseToReplicate = settings_.replication < 0 && replication_ > 0;
  if (!choseToReplicate) return false;
  replication_ = 0;
  return analyzeBlocks(system, std::nullopt, flopLimit);
}

void Decomposition::chooseLevers(Conditioning probed) {
  projection_ = settings_.projection;
  if (projection_.dropTolerance < 0) {
    projection_.dropTolerance = projection_.form == Form::Auto ? chooseDropTolerance(blockGraph_, probed) : 0;
  }
  const bool mayDrop = projection_.dropTolerance > 0 && projection_.form != Form::Augmented;
  const bool weakBlocksDo = probed == Conditioning::Good || (probed == Conditioning::Fair && mayDrop);
  replication_ = settings_.replication;
  if (replication_ < 0) replication_ = weakBlocksDo || foundSingular_ ? 0 : chooseReplication(blockGraph_);
}

bool Decomposition::suits(const ScaledSystem& system) const {
  return !choseToDrop() || probeConditioning(system.matrix()) != Conditioning::Poor;
}

bool Decomposition::analyzeBlocks(const ScaledSystem& system, std::optional<Matrix> graph, double flopLimit) {
  log_.during(Phase::Partition, [&] {
    const std::vector<int> rankOfBlock = dealBlocks(blockGraph_, system.team().size());
    std::vector<BlockRows> rows = collectBlocks(system.matrix().rows(), partition_, rankOfBlock);
    if (graph && replication_ > 0) {
      ignoreDenseRows(*graph, system.matrix(), partition_.blocks);
      replicateRows(*graph, partition_, rankOfBlock, replication_, rows);
    }
    graph.reset();
    projector_.emplace(system.matrix(), rows, rankOfBlock, projection_);
  });
  bool analyzed = false;
  log_.during(Phase::Factor, [&] { analyzed = projector_->analyze(flopLimit); });
  if (!analyzed) return false;
  updateForecast(system);
  return fitsBudget();
}

void Decomposition::updateForecast(const ScaledSystem& system) {
  // The scaled matrix, the blocks' rows, and the matrices that the direct solver is given.
  double entries = static_cast<double>(system.matrix().local().entries());
  for (const auto& block : projector_->system().blocks()) {
    entries += 3.0 * static_cast<double>(block.matrix.entries());
  }
  heldMegabytes_ = 12 * entries / megabyte + projector_->localForecast().megabytes;
  const double vectors =
      BlockWidth::megabytesFor(projector_->system(), std::max(1, settings_.iteration.blockSize));
  log_.statistics.forecastMegabytes = system.team().max(heldMegabytes_ + vectors);
}

void Decomposition::buildWithinBudget(const ScaledSystem& system, int blocks) {
  constexpr Id smallestBlock = 64;
  for (; !build(system, blocks); blocks *= 2) {
    const double need = log_.statistics.forecastMegabytes;
    const bool hopeless = system.team().max(heldMegabytes_ - projector_->localForecast().megabytes) > budget_;
    if (!countIsOpen() || system.size() / blocks < smallestBlock || hopeless) {
      throw InputError(text("with ", blocks, " blocks a rank needs about ", std::ceil(need),
                            " MB, above the Memory Budget of ", budget_, " MB; raise it, or use more ranks",
                            countIsOpen() ? "" : " or more blocks"));
    }
    fewestBlocks_ = 2 * blocks;
  }
}

void Decomposition::analyze(const ScaledSystem& system) {
  if (settings_.partition.backend == Backend::Scotch) fewestBlocks_ = std::max(2, system.team().size());
  const double flopLimit = countIsOpen() ? directFlopLimit(system.matrix(), settings_) : 0;
  const bool tryWhole =
      flopLimit > 0 && (system.size() <= rowsPerBlock || conditioning(system) != Conditioning::Good);
  if (!tryWhole || !build(system, 1, flopLimit)) buildWithinBudget(system, firstBlockCount(system));
  ++log_.statistics.partitions;
  recordStatistics();
}

std::optional<Projector::Deficiency> Decomposition::factorBlocks(const ScaledSystem& system) {
  std::optional<Projector::Deficiency> deficiency;
  log_.during(Phase::Factor, [&] { deficiency = projector_->factor(std::max(0.0, spareMegabytes())); });
  updateForecast(system);  // Forms may have changed.
  ++log_.statistics.factorizations;
  recordStatistics();
  return deficiency;
}

void Decomposition::factor(const ScaledSystem& system) {
  const auto deficiency = factorBlocks(system);
  if (!deficiency) return;
  const bool whole = partition_.blocks == 1;
  const std::string row =
      deficiency->row < 0 ? "" : text(": row ", system.rowName(deficiency->row), " depends on other rows");
  const bool chosenRows = whole ? countIsOpen() : settings_.replication < 0 && replication_ > 0;
  if (chosenRows && !foundSingular_) {
    // Our own choice put the dependent rows together. Apart, projections can still solve a consistent system,
    // and tell an inconsistent one.
    log_.note("the matrix is singular to working precision" + row);
    foundSingular_ = true;
    fewestBlocks_ = whole ? firstBlockCount(system) : partition_.blocks;
    buildWithinBudget(system, fewestBlocks_);
    return factor(system);
  }
  if (settings_.projection.form == Form::Gram) {
    throw SingularError(text("block ", deficiency->block,
                             " is rank-deficient, or too ill-conditioned for the Gram form", row,
                             "; set Projection/Form to Auto"));
  }
  throw SingularError(text("block ", deficiency->block, " is rank-deficient", row,
                           ", so the matrix is singular to working precision"));
}

bool Decomposition::stabilize(const ScaledSystem& system) {
  bool changed = false;
  if (mayStabilize_) log_.during(Phase::Factor, [&] { changed = projector_->preferStable(); });
  if (!changed) return false;
  updateForecast(system);
  mayStabilize_ = fitsBudget();
  if (mayStabilize_) {
    projection_.dropTolerance = 0;
    conditioning_ = Conditioning::Poor;
    log_.note("the iteration stalled, so the blocks in the Gram form were factored again, more accurately");
  } else {
    buildWithinBudget(system, partition_.blocks);
  }
  factor(system);
  return true;
}

bool Decomposition::canUseFewerBlocks() const { return countIsOpen() && partition_.blocks > fewestBlocks_; }

bool Decomposition::useFewerBlocks(const ScaledSystem& system) {
  if (!canUseFewerBlocks()) return false;
  const int before = partition_.blocks;
  conditioning_ = Conditioning::Poor;
  // Aim at a quarter of the blocks, and settle for half.
  for (const int divisor : {4, 2}) {
    const int blocks = std::max(before / divisor, fewestBlocks_);
    if (blocks >= before) break;
    if (build(system, blocks) && !factorBlocks(system)) {
      ++log_.statistics.partitions;
      log_.note(
          text("the iteration stalled with ", before, " blocks, so the rows were split again into ", blocks));
      return true;
    }
    fewestBlocks_ = blocks + 1;
  }
  fewestBlocks_ = before;
  buildWithinBudget(system, before);
  factor(system);
  return true;
}

Outlook Decomposition::outlook() const {
  // Dropped entries leave slow modes as cut ones do, and sum to about 1 a row.
  const double dropped = drops() ? static_cast<double>(projector_->system().size()) : 0;
  const bool poor = conditioning_.value_or(Conditioning::Poor) == Conditioning::Poor;
  return {blockGraph_.cut() + dropped, !poor || areMild(projector_->meanInverseSquare())};
}

void Decomposition::recordChoices(Settings& used) const {
  used.partition.blocks = partition_.blocks;
  used.partition.backend = backend_;
  used.replication = replication_;
  used.projection = projection_;
}

void Decomposition::recordPartition() {
  log_.statistics.blocks = partition_.blocks;
  log_.statistics.interBlockInnerProduct = blockGraph_.cut();
  log_.statistics.rowImbalance = blockGraph_.imbalance();
}

void Decomposition::recordStatistics() {
  recordPartition();
  const Team& team = projector_->team();
  const BlockSystem& system = projector_->system();
  const Forecast forecast = projector_->localForecast();
  Statistics& s = log_.statistics;
  s.gramBlocks = projector_->blocksIn(Form::Gram);
  s.augmentedBlocks = projector_->blocksIn(Form::Augmented);
  s.ranksPerBlock = projector_->groupSizes();
  s.replicatedRows = team.sum(Id{count(system.rowIds())}) - system.size();
  s.factorEntries = team.sum(forecast.entries);
  s.factorFlops = team.sum(forecast.flops);
  s.workImbalance = team.max(forecast.entries) * team.size() / std::max(1.0, s.factorEntries) - 1;
  s.messages = team.sum(Id{system.halo().messages()});
  s.messageValues = team.sum(system.halo().volume());
  s.mostMessages = team.max(system.halo().messages());
}

}  // namespace Cimmino::detail
