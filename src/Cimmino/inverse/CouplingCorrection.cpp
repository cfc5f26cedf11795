#include "Cimmino/inverse/Inverses.hpp"

#include "Cimmino/inverse/SmallSystem.hpp"
#include "Cimmino/linalg/Basis.hpp"
#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {
namespace {

constexpr int width = 8;
/// With couplings that lie all over, N's spectral radius is about the root mean square of its columns' norms.
/// At this gain GMRES takes about ten steps, and further directions would cost more than they save.
constexpr double wantedGain = 0.2;

struct Limits {
  int inEach, inAll;
};

/// The most directions that the blocks may keep. The coarse matrix may take as long to factor as some tens of
/// iterations, and shares the memory with the directions and their responses.
Limits mostDirections(const DistributedBlocks& system, double factorEntries, double megabytes) {
  constexpr double most = 128;
  constexpr double flopsPerFactorEntry = 6000;
  constexpr double bytesPerValue = 20;
  const Team& team = system.team();
  const double bytes = team.min(megabytes) * megabyte / 2;
  const double rows = team.max(count(system.rowIds()));
  const double entries = team.max(factorEntries) + 10 * rows;
  const double inAll =
      std::min(std::cbrt(flopsPerFactorEntry * entries), std::sqrt(bytes / (2 * sizeof(double))));
  return {static_cast<int>(std::min(most, bytes / (bytesPerValue * rows))), static_cast<int>(inAll)};
}

/// How much of a residual lies in each of a block's rows. Half is taken to be spread evenly, and half to be
/// where the couplings put it.
std::vector<double> sharesOfResidual(const Csr& couplings, int first, int rows) {
  std::vector<double> share(rows);
  for (int i = 0; i < rows; ++i)
    couplings.forRow(first + i, [&](int /*link*/, double e) { share[i] += e * e; });
  const double sum = std::accumulate(share.begin(), share.end(), 0.0);
  for (double& s : share) s = 0.5 / rows + (sum > 0 ? 0.5 * s / sum : 0);
  return share;
}

/// Adds the leading directions of the samples to the basis, until what is left has the wanted gain or there
/// are `most`. The samples are `N^T G` for noise G. Returns whether it has added so many that fresh samples
/// may show more.
bool addLeadingDirections(Dense samples, const std::vector<double>& share, int most, Basis& basis) {
  if (!std::all_of(samples.data(), samples.data() + samples.size(),
                   [](double y) { return std::abs(y) < 1e100; }))
    return false;  // After a failed solve the iteration reports the failure.
  basis.removeFrom(samples);
  const std::vector<double> squares = rotateToOrthogonal(samples);
  int left = 0;
  for (double gain = 0; left < width; ++left) {
    for (int i = 0; i < samples.rows(); ++i) gain += share[i] * std::pow(samples(i, left), 2) / width;
    // Rounding hides the directions that are far below the first until the next samples.
    if (gain > wantedGain * wantedGain && squares[left] > 1e-12 * squares.back()) break;
  }
  const int taken = std::min({width - left, most - basis.size(), basis.rows() - basis.size()});
  if (taken <= 0) return false;
  Dense leading(samples.rows(), taken);
  std::copy_n(&samples(0, width - taken), leading.size(), leading.data());
  basis.extend(leading, 0);
  return basis.size() < most;
}

/// `N = E M - c I`. Where the inner inverse names no couplings, E is all of B and c is 1. Otherwise c is 0.
class CouplingCorrection : public WrappedInverse {
 public:
  using WrappedInverse::WrappedInverse;

  Forecast analyze() override { return forecast_ = inner_->analyze(); }

  /// The correction takes up to half of the memory that the inner inverse leaves.
  Verdict factor(double megabytes, bool valuesChanged) override {
    coarse_.reset();
    directions_.clear();
    const Verdict verdict = inner_->factor(megabytes, valuesChanged);
    forecast_ = verdict.revised.value_or(forecast_);
    if (verdict.kind != Verdict::Sound) return verdict;
    takeCouplings();
    findDirections(mostDirections(system(), forecast_.entries, (megabytes - forecast_.megabytes) / 2));
    if (first_.back() > 0) {
      solveForDirections();
      coarse_.emplace(team(), first_.back(), coarseTerms(), isWhole() ? 0 : 1);
    }
    throwIfFailed();
    return verdict;
  }

  Traits traits() const override {
    Traits traits;
    traits.isLinear = inner_->traits().isLinear;
    traits.isTransposable = inner_->traits().isTransposable;
    return traits;
  }

  void reserve(int columns) override {
    inner_->reserve(columns);
    if (!coarse_ || (along_.rows() == coarse_->order() && along_.columns() == columns)) return;
    coarse_->reserve(columns);
    along_ = Dense(coarse_->order(), columns);
    weights_ = Panel(coarse_->order(), columns);
    onLinks_ = Panel(count(links_), columns);
    passed_ = system().rowPanel(columns);
  }

  void apply(const Panel& r, Panel& z) override { inner_->apply(coarse_ ? corrected(r) : r, z); }

  /// `T - U (I + U^T N U)^-T (N U)^T T`, for the inner inverse's `T = M^T Z`.
  void applyTransposed(const Panel& z, Panel& r) override {
    inner_->applyTransposed(z, r);
    if (!coarse_) return;
    onLinks_.fill(0);
    weights_.fill(0);
    addTransposeProduct(couplings_, {r.row(0), r.stride(), 1}, onLinks_);
    addTransposeProduct(responses_, {onLinks_.row(0), onLinks_.stride(), 1}, weights_);
    std::fill_n(along_.data(), along_.size(), 0.0);
    if (isWhole()) projectOnDirections(r);
    for (int k = 0; k < along_.rows(); ++k) {
      for (int j = 0; j < r.width(); ++j) along_(k, j) -= weights_(k, j);
    }
    coarse_->solve(along_, true);
    addDirections(r);
  }

 private:
  const std::vector<DistributedBlocks::Block>& ownBlocks() { return system().blocks(); }
  bool isWhole() const { return !blockOfColumn_; }

  void takeCouplings() {
    std::optional<Couplings> named = inner_->couplings();
    Csr entries = named ? std::move(named->entries) : Csr();
    blockOfColumn_ = named ? std::optional(std::move(named->blockOfColumn)) : std::nullopt;
    for (const DistributedBlocks::Block& block : ownBlocks()) {
      directions_.emplace_back(block.matrix().rows());
      for (int i = 0; isWhole() && i < block.matrix().rows(); ++i) {
        block.matrix().forRow(i, [&](int c, double value) { entries.append(c, value); });
        entries.endRow();
      }
    }
    std::vector<int> numbers(system().localColumns(), -1);
    Compressed linked = compress(entries, numbers);
    couplings_ = std::move(linked.matrix);
    links_ = std::move(linked.columns);
    responses_ = {};
    along_ = {};
  }

  /// `N^T G` for fresh noise G of variance 1, as a row panel. An inverse without a transpose stands in for
  /// its own, as it may on a matrix that is nearly symmetric. A poor sample costs iterations, and never the
  /// answer.
  Panel sample(int round) {
    const DistributedBlocks& b = system();
    const auto draw = [round](Id id, int j) { return std::sqrt(3.0) * noise(round * width + j, id); };
    Panel g = b.rowPanel(width), image = b.columnPanel(width);
    for (int i = 0; i < g.rows(); ++i) {
      for (int j = 0; j < width && isWhole(); ++j) g(i, j) = draw(b.rowIds()[i], j);
      couplings_.forRow(i, [&](int link, double e) {
        for (int j = 0; j < width; ++j) image(links_[link], j) += isWhole() ? e * g(i, j) : e * e;
      });
    }
    b.exportGhosts(image);
    // Between blocks, `E^T G` is taken to be noise of the size of E's columns, so they do not depend on each
    // other.
    for (int c = 0; c < image.rows() && !isWhole(); ++c) {
      for (int j = 0; j < width && image(c, j) > 0; ++j)
        image(c, j) = std::sqrt(image(c, j)) * draw(b.columnIds()[c], j);
    }
    Panel samples = b.rowPanel(width);
    if (inner_->traits().isTransposable) {
      inner_->applyTransposed(image, samples);
    } else if (!team().any(matrix().rows().local() != matrix().columns().local())) {
      Panel in(matrix().rows().local(), width), out = in.copy();
      b.exportColumns(image, in);
      inner_->solve(in, out);
      samples = b.importRows(out);
    }
    if (isWhole()) axpby(-1, g, 1, samples);
    return samples;
  }

  /// The adaptive randomized range finder of Halko, Martinsson and Tropp (2011), on each block's columns of
  /// N.
  void findDirections(Limits most) {
    inner_->reserve(width);
    std::vector<bool> wantsMore(directions_.size());
    for (int b = 0; b < count(directions_); ++b) wantsMore[b] = most.inEach > 0 && directions_[b].rows() > 0;
    first_.resize(team().max(ownBlocks().empty() ? 0 : ownBlocks().back().number) + 2);
    for (int round = 0;; ++round) {
      std::fill(first_.begin(), first_.end(), 0);
      for (int b = 0; b < count(directions_); ++b) first_[ownBlocks()[b].number + 1] = directions_[b].size();
      team().reduce(first_.data(), first_.size(), MPI_SUM);
      std::partial_sum(first_.begin(), first_.end(), first_.begin());
      const int wanting = team().sum(static_cast<int>(std::count(wantsMore.begin(), wantsMore.end(), true)));
      if (wanting == 0 || first_.back() + wanting > most.inAll) return;
      const int share = (most.inAll - first_.back()) / wanting;
      const Panel samples = sample(round);
      for (int b = 0; b < count(directions_); ++b) {
        if (!wantsMore[b]) continue;
        Basis& basis = directions_[b];
        const int first = ownBlocks()[b].first;
        Dense own(basis.rows(), width);
        for (int i = 0; i < basis.rows(); ++i) {
          for (int j = 0; j < width; ++j) own(i, j) = samples(first + i, j);
        }
        wantsMore[b] = addLeadingDirections(std::move(own), sharesOfResidual(couplings_, first, basis.rows()),
                                            std::min(most.inEach, basis.size() + share), basis);
      }
    }
  }

  /// Where the inner inverse keeps its blocks apart, one panel holds some directions of every block.
  void solveForDirections() {
    int most = 0;
    for (const int c : links_) {
      const int from = isWhole() ? 0 : first_[(*blockOfColumn_)[c]];
      const int to = isWhole() ? first_.back() : first_[(*blockOfColumn_)[c] + 1];
      for (int k = from; k < to; ++k) responses_.append(k, 0);
      responses_.endRow();
      most = std::max(most, to - from);
    }
    most = team().max(most);
    Panel u = system().rowPanel(std::clamp(most, 1, width));
    Panel v = system().columnPanel(u.width());
    inner_->reserve(u.width());
    for (int done = 0; done < most; done += u.width()) {
      u.fill(0);
      for (int b = 0; b < count(directions_); ++b) {
        const Basis& basis = directions_[b];
        const DistributedBlocks::Block& block = ownBlocks()[b];
        const int k = done - (isWhole() ? first_[block.number] : 0);
        for (int j = std::max(0, -k); j < std::min(u.width(), basis.size() - k); ++j) {
          for (int i = 0; i < basis.rows(); ++i) u(block.first + i, j) = basis(i, k + j);
        }
      }
      inner_->apply(u, v);
      system().importGhosts(v);
      for (int link = 0; link < count(links_); ++link) {
        const int left = static_cast<int>(responses_.length(link)) - done;
        if (left > 0)
          std::copy_n(v.row(links_[link]), std::min(u.width(), left),
                      &responses_.value[responses_.start[link] + done]);
      }
    }
  }

  /// The rows of `U^T E M U` for each of this rank's blocks, in the columns of the blocks that it is coupled
  /// to.
  std::vector<SmallSystem::Term> coarseTerms() {
    std::vector<SmallSystem::Term> terms;
    std::vector<int> place(first_.back(), -1);
    for (int b = 0; b < count(directions_); ++b) {
      const DistributedBlocks::Block& block = ownBlocks()[b];
      const Basis& basis = directions_[b];
      if (basis.size() == 0) continue;
      auto& [rows, columns, values] = terms.emplace_back();
      rows.resize(basis.size());
      std::iota(rows.begin(), rows.end(), first_[block.number]);
      const std::size_t begin = couplings_.start[block.first],
                        end = couplings_.start[block.first + basis.rows()];
      for (std::size_t at = begin; at < end; ++at) {
        const int link = couplings_.index[at];
        for (std::size_t k = responses_.start[link]; k < responses_.start[link + 1]; ++k) {
          if (place[responses_.index[k]] >= 0) break;  // A block's directions come together.
          place[responses_.index[k]] = count(columns);
          columns.push_back(responses_.index[k]);
        }
      }
      values = Dense(count(rows), count(columns));
      std::vector<double> u(basis.size());
      for (int i = 0; i < basis.rows(); ++i) {
        couplings_.forRow(block.first + i, [&, sums = &values](int link, double e) {
          for (int j = 0; j < count(u); ++j) u[j] = e * basis(i, j);
          responses_.forRow(link, [&](int k, double v) {
            double* column = &(*sums)(0, place[k]);
            for (int j = 0; j < count(u); ++j) column[j] += u[j] * v;
          });
        });
      }
      for (const int k : columns) place[k] = -1;
    }
    return terms;
  }

  template <class Visit>
  void forBases(const Visit& visit) {
    for (int b = 0; b < count(directions_); ++b) {
      const DistributedBlocks::Block& block = ownBlocks()[b];
      if (directions_[b].size() > 0) visit(directions_[b], block.first, &along_(first_[block.number], 0));
    }
  }
  /// Sets this rank's rows of `along_` to `U^T R`.
  void projectOnDirections(const Panel& r) {
    forBases([&](const Basis& u, int first, double* c) {
      gemm('T', 'T', u.size(), r.width(), u.rows(), u.data(), u.rows(), r.row(first), r.stride(), 0, c,
           along_.rows());
    });
  }
  /// `R += U along_`
  void addDirections(Panel& r) {
    forBases([&](const Basis& u, int first, const double* c) {
      gemm('T', 'T', r.width(), u.rows(), u.size(), c, along_.rows(), u.data(), u.rows(), 1, r.row(first),
           r.stride());
    });
  }

  /// `(I + N U U^T)^-1 R = R - N U C`, with `C = (I + U^T N U)^-1 U^T R`.
  const Panel& corrected(const Panel& r) {
    std::fill_n(along_.data(), along_.size(), 0.0);
    projectOnDirections(r);
    coarse_->solve(along_);
    for (int k = 0; k < along_.rows(); ++k) {
      for (int j = 0; j < r.width(); ++j) weights_(k, j) = along_(k, j);
    }
    multiply(responses_, onLinks_.rows(), weights_, {onLinks_.row(0), onLinks_.stride(), 1});
    multiply(couplings_, passed_.rows(), onLinks_, {passed_.row(0), passed_.stride(), 1});
    axpby(1, r, -1, passed_);
    if (isWhole()) addDirections(passed_);
    return passed_;
  }

  Forecast forecast_;
  std::optional<std::vector<int>> blockOfColumn_;  ///< That of the couplings, if any are named.
  Csr couplings_;                  ///< E, by the rows of a row panel. Its column numbers index `links_`.
  std::vector<int> links_;         ///< The local columns that it touches.
  std::vector<Basis> directions_;  ///< U, for each of this rank's blocks.
  std::vector<int> first_;         ///< By block number, where its directions begin among all.
  Csr responses_;                  ///< `M U`, on the linking columns.
  std::optional<SmallSystem> coarse_;
  Dense along_;
  Panel weights_, onLinks_, passed_;
};

}  // namespace

MakeInverse withCoarseCorrection(MakeInverse inner) {
  return
      [inner = std::move(inner)](const Matrix& b) { return std::make_unique<CouplingCorrection>(b, inner); };
}

}  // namespace Cimmino::detail
