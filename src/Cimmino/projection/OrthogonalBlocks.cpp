#include "Cimmino/projection/OrthogonalBlocks.hpp"

#include "Cimmino/inverse/SmallSystem.hpp"
#include "Cimmino/projection/ProjectionSum.hpp"

namespace Cimmino::detail {
namespace {

/// The columns that one block shares with others, by their local numbers.
struct Border {
  /// An entry of G.
  struct Tie {
    int column, difference;
    double sign;
  };
  std::vector<int> columns;
  std::vector<Tie> ties;
};

/// The borders of this rank's blocks. The copies of a column form a chain, with a difference for each link.
/// `blocksAt` counts the blocks of each local column. Returns the number of differences too.
std::pair<std::vector<Border>, Id> bordersOf(const DistributedBlocks& system, const Layout& columns,
                                             const std::vector<double>& blocksAt) {
  const Team& team = system.team();
  const std::vector<Id> ids = system.touchedColumnIds();
  std::vector<Border> borders;
  std::vector<std::vector<Id>> copies(team.size());
  std::vector<int> numbers(ids.size(), -1);
  for (const DistributedBlocks::Block& block : system.blocks()) {
    borders.emplace_back();
    for (const int c : block.matrix().index) {
      if (blocksAt[c] < 2 || std::exchange(numbers[c], block.number) == block.number) continue;
      borders.back().columns.push_back(c);
      copies[columns.ownerOf(ids[c])].push_back(ids[c]);
    }
  }

  // The column's owner puts its copies in order, and tells each the differences before and after it.
  const Delivery<Id> asked = team.route(std::move(copies));
  std::vector<Id> left(columns.local()), last(columns.local(), -1);
  Id own = 0;
  for (const Id id : asked.items) own += left[columns.localOf(id)]++ > 0 ? 1 : 0;
  const Layout differences(team, own);
  struct Links {
    Id before, after;
  };
  std::vector<Links> answers;
  Id next = differences.first();
  for (const Id id : asked.items) {
    const int c = columns.localOf(id);
    const Id after = --left[c] > 0 ? next++ : -1;
    answers.push_back({std::exchange(last[c], after), after});
  }
  std::vector<std::size_t> counts(team.size());
  for (int p = 0; p < team.size(); ++p) counts[p] = asked.start[p + 1] - asked.start[p];
  Delivery<Links> told = team.route(answers.data(), counts);
  for (Border& border : borders) {
    for (const int c : border.columns) {
      const auto [before, after] = told.items[told.start[columns.ownerOf(ids[c])]++];
      if (before >= 0) border.ties.push_back({c, static_cast<int>(before), -1});
      if (after >= 0) border.ties.push_back({c, static_cast<int>(after), 1});
    }
  }
  return {std::move(borders), differences.global()};
}

class OrthogonalBlocks : public ProjectionSum {
 public:
  using ProjectionSum::ProjectionSum;

  Forecast analyze() override {
    blocksAt_ = blocks_.multiplicities();
    blocksAt_.resize(blocks_.localColumns());
    blocks_.halo().importFrom(blocksAt_.data(), blocksAt_.data() + blocks_.columnIds().size());
    std::tie(borders_, order_) = bordersOf(blocks_, matrix().columns(), blocksAt_);
    const Forecast ofBlocks = ProjectionSum::analyze();
    borders_.resize(members_.size());

    double values = 0;
    for (const Border& border : borders_) values += std::pow(border.ties.size(), 2);
    const auto order = static_cast<double>(team().isRoot() ? order_ : 0);
    const double all = team().sum(values), panels = 3.0 * setUpWidth * blocks_.localColumns();
    ofSystem_ = {2 * std::pow(order, 3) / 3, order * order, SmallSystem::megabytes(order, 0),
                 SmallSystem::megabytes(0, (team().isRoot() ? all : 2 * values) + panels)};
    return withSystem(ofBlocks);
  }

  Verdict factor(double megabytes, bool valuesChanged) override {
    system_.reset();
    Verdict verdict = ProjectionSum::factor(megabytes - ofSystem_.megabytes, valuesChanged);
    if (verdict.revised) verdict.revised = withSystem(*verdict.revised);
    if (verdict.kind != Verdict::Sound) return verdict;
    reserve(setUpWidth);
    x_.fill(0);
    y_.fill(0);
    team().checkpoint();
    std::vector<SmallSystem::Term> terms;
    for (int k = 0; k < count(members_); ++k) members_[k].group.together([&] { terms.push_back(termOf(k)); });
    reserve(1);
    constexpr double rounding = 1e-15;  // The S of a singular matrix is singular too.
    system_.emplace(team(), static_cast<int>(order_), std::move(terms), rounding);
    return verdict;
  }

  void reserve(int width) override {
    ProjectionSum::reserve(width);
    if (system_) system_->reserve(width);
    if (x_.width() == width) return;
    for (Panel* panel : {&x_, &y_, &rows_}) *panel = Panel();
    x_ = blocks_.columnPanel(width);
    y_ = blocks_.columnPanel(width);
    rows_ = blocks_.rowPanel(width);
    differences_ = Dense(static_cast<int>(order_), width);
  }

  void apply(const Panel& r, Panel& z) override {
    team().checkpoint();
    x_.fill(0);
    y_.fill(0);
    solveForDifferences(z, false, [&](int k) { members_[k].term.add(r, y_); });
    z.fill(0);
    y_.fill(0);
    catchingFailure(z, [&] {
      for (int k = 0; k < count(members_); ++k) {
        subtractDifferences(k);
        addCorrection(k, &r, z);
        // The copies agree but for rounding, and their mean waits in Y until all blocks have had their turn.
        forBorder(k, [&](int c, int j) {
          y_(c, j) += (std::exchange(z(c, j), 0) + std::exchange(x_(c, j), 0)) / blocksAt_[c];
        });
      }
      for (int k = 0; k < count(members_); ++k) forBorder(k, [&](int c, int j) { z(c, j) = y_(c, j); });
    });
    blocks_.exportGhosts(z);
  }

  void applyTransposed(const Panel& z, Panel& r) override {
    blocks_.importGhosts(z);
    const auto load = [&](int c, int j) { x_(c, j) = z(c, j) / blocksAt_[c]; };
    for (int c = 0; c < count(blocksAt_); ++c) {
      for (int j = 0; j < z.width(); ++j) load(c, j);
    }
    y_.fill(0);
    solveForDifferences(r, true, [&](int k) { projectOut(k); });
    r.fill(0);
    catchingFailure(r, [&] {
      for (int k = 0; k < count(members_); ++k) {
        subtractDifferences(k);
        members_[k].term.setTransposed(x_, r);
        forBorder(k, load);
      }
    });
  }

 private:
  static constexpr int setUpWidth = 16;

  Forecast withSystem(Forecast forecast) const {
    forecast.flops += ofSystem_.flops;
    forecast.entries += ofSystem_.entries;
    forecast.megabytes += ofSystem_.megabytes;
    forecast.passingMegabytes = std::max(forecast.passingMegabytes, ofSystem_.passingMegabytes);
    return forecast;
  }

  /// Calls `visit(local column, column of the panels)`.
  template <class Visit>
  void forBorder(int k, Visit visit) const {
    for (const int c : borders_[k].columns) {
      for (int j = 0; j < x_.width(); ++j) visit(c, j);
    }
  }

  /// `Z += B_k^+ (R_k - B_k X)`. A null R stands for zeros.
  void addCorrection(int k, const Panel* r, Panel& z) {
    const Block& block = members_[k].block;
    Panel own = rows_.slice(block.first, block.own);
    multiply(block.matrix(), block.own, x_, {own.row(0), own.stride(), 1});
    r != nullptr ? axpby(1, r->slice(block.first, block.own), -1, own) : axpby(0, own, -1, own);
    members_[k].term.add(rows_, z);
  }

  /// `Y += (I - P_k) X` on the block's border.
  void projectOut(int k) {
    addCorrection(k, nullptr, y_);
    forBorder(k, [&](int c, int j) { y_(c, j) += x_(c, j); });
  }

  /// `X -= G_k^T D`, for the solved differences D.
  void subtractDifferences(int k) {
    for (const auto& [c, difference, sign] : borders_[k].ties) {
      for (int j = 0; j < x_.width(); ++j) x_(c, j) -= sign * differences_(difference, j);
    }
  }

  /// `D = S^-1 G W`, where `addPart(k)` adds block k's part of W to Y.
  template <class AddPart>
  void solveForDifferences(Panel& result, bool transposed, AddPart addPart) {
    std::fill_n(differences_.data(), differences_.size(), 0.0);
    catchingFailure(result, [&] {
      for (int k = 0; k < count(members_); ++k) {
        addPart(k);
        for (const auto& [c, difference, sign] : borders_[k].ties) {
          for (int j = 0; j < y_.width(); ++j) differences_(difference, j) += sign * y_(c, j);
        }
        forBorder(k, [&](int c, int j) { y_(c, j) = 0; });
      }
    });
    system_->solve(differences_, transposed);
  }

  /// `G_k (I - P_k) G_k^T`, by one projection for each tie.
  SmallSystem::Term termOf(int k) {
    const std::vector<Border::Tie>& ties = borders_[k].ties;
    SmallSystem::Term term{{}, {}, Dense(count(ties), count(ties))};
    for (const Border::Tie& tie : ties) term.rows.push_back(tie.difference);
    term.columns = term.rows;
    for (int first = 0, end = members_[k].group.max(count(ties)); first < end; first += setUpWidth) {
      const int width = std::min(setUpWidth, count(ties) - first);
      for (int j = 0; j < width; ++j) x_(ties[first + j].column, j) = ties[first + j].sign;
      projectOut(k);
      for (int i = 0; i < count(ties); ++i) {
        for (int j = 0; j < width; ++j) term.values(i, first + j) = ties[i].sign * y_(ties[i].column, j);
      }
      forBorder(k, [&](int c, int j) { x_(c, j) = y_(c, j) = 0; });
    }
    return term;
  }

  std::vector<double> blocksAt_;
  std::vector<Border> borders_;  ///< For each member.
  Id order_ = 0;                 ///< Of S.
  Forecast ofSystem_;
  std::optional<SmallSystem> system_;
  Panel x_, y_, rows_;
  Dense differences_;
};

}  // namespace

InversePointer orthogonalBlocks(const Matrix& b, const MakeBlocks& blocks,
                                std::vector<ProjectionRecipe> recipes) {
  return std::make_unique<OrthogonalBlocks>(b, blocks, std::move(recipes));
}

}  // namespace Cimmino::detail
