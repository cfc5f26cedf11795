#include "Cimmino/inverse/Inverses.hpp"

#include <limits>

#include "Cimmino/direct/DirectSolver.hpp"
#include "Cimmino/direct/StaticOrder.hpp"
#include "Cimmino/graph/NodeGraph.hpp"

namespace Cimmino::detail {
namespace {

using Complex = std::complex<double>;

/// All ranks' rows on the root, and none on the others.
SplitCsr gathered(const Team& team, SplitCsr rows, bool withValues) {
  if (team.size() == 1) return rows;
  SplitCsr all{gatherRows(team, std::move(rows.real), withValues)};
  if (withValues) all.imaginary = team.gather(rows.imaginary).items;
  return all;
}

/// How many values of a vector each rank holds, and where they lie in the whole.
struct Shares {
  explicit Shares(const Layout& layout) : team(layout.team()) {
    for (int p = 0; p < team.size(); ++p) {
      first.push_back(static_cast<int>(layout.firstOf(p)));
      length.push_back(static_cast<int>(layout.firstOf(p + 1) - layout.firstOf(p)));
    }
  }

  /// `values` is the whole vector on the root, whose own share comes first, and the rank's share elsewhere.
  void gather(double* values) const {
    if (team.size() == 1) return;
    MPI_Gatherv(team.isRoot() ? MPI_IN_PLACE : values, length[team.rank()], MPI_DOUBLE, values, length.data(),
                first.data(), MPI_DOUBLE, 0, team.comm());
  }
  void scatter(double* values) const {
    if (team.size() == 1) return;
    MPI_Scatterv(values, length.data(), first.data(), MPI_DOUBLE, team.isRoot() ? MPI_IN_PLACE : values,
                 length[team.rank()], MPI_DOUBLE, 0, team.comm());
  }

  Team team;
  std::vector<int> first, length;
};

/// The direct solver's columns. Shared among the blocks of a rank, they stay in the cache.
struct Workspace {
  int width = 0;
  std::vector<double> values;
};

class Factored : public Inverse {
 public:
  Factored(const Matrix& b, FactoredOptions options, std::shared_ptr<Workspace> workspace)
      : Inverse(b),
        options_(std::move(options)),
        kept_(options_.dissection ? options_.dissection : std::make_shared<Dissection>()),
        workspace_(std::move(workspace)),
        rows_(b.rows()),
        columns_(b.columns()) {}

  Forecast analyze() override {
    if (matrix().rows().global() > std::numeric_limits<int>::max()) {
      throw InputError("one block would have more rows than MUMPS's 32-bit integers count; use more blocks");
    }
    const Layout &rows = matrix().rows(), &columns = matrix().columns();
    if (options_.dissect && team().any(rows.local() != columns.local()))
      toColumns_.emplace(rows, columns.ownIds());
    findSymmetry();
    return forecast_ = analyzePattern();
  }

  Verdict factor(double megabytes, bool valuesChanged) override {
    megabytes += forecast_.passingMegabytes;
    if (valuesChanged) {
      const bool wasSymmetric = isSymmetric();
      if (wasSymmetric) findSymmetry();
      if (isSymmetric() != wasSymmetric) {
        *kept_ = {};
        forecast_ = analyzePattern();
        if (team().any(forecast_.megabytes + forecast_.passingMegabytes > megabytes))
          return {Verdict::NoRoom};
      } else {
        SplitCsr piece = pieceOfRank();
        if (solver_) solver_->setValues(std::move(piece));
      }
    }
    team().checkpoint();
    Verdict verdict = solver_ ? solver_->factor(megabytes) : Verdict{};
    verdict.row = std::max<Id>(-1, parts() * team().max(verdict.row));
    verdict.kind = static_cast<Verdict::Kind>(team().max<int>(verdict.kind));
    verdict.revised = forecast_ = verdict.revised.value_or(forecast_);
    return verdict;
  }

  Traits traits() const override {
    Traits traits;
    traits.isSymmetric = symmetrizer_ != nullptr;
    traits.isTransposable = traits.isDirect = true;
    traits.isExact = !options_.factor.isLight();
    traits.readsMatrix = false;
    return traits;
  }

  void reserve(int width) override {
    if (width < std::exchange(workspace_->width, width)) workspace_->values = std::vector<double>();
    if (solver_) solver_->workspace(width, workspace_->values);
    if (toColumns_) toColumns_->reserve(sizeof(double));
    if (staysSpread() ? toColumns_.has_value() : !team().isRoot())
      mine_.resize(std::max(matrix().rows().local(), matrix().columns().local()));
    moved_.resize(parts() * kept_->columnAt.size());
  }

  void apply(const Panel& r, Panel& z) override { solveWith(r, z, false); }
  void applyTransposed(const Panel& z, Panel& r) override { solveWith(z, r, true); }

  std::vector<double> symmetrizingWeights() const override {
    std::vector<double> weights = symmetrizer_ ? symmetrizer_->left : std::vector<double>();
    for (int i = 0; i < count(weights); ++i) weights[i] /= symmetrizer_->right[i];
    return weights;
  }

  void describe(Description& description) const override {
    description.form = team().any(forecast_.isSymmetric) ? "LDL^T" : "LU";
    description.precision = options_.factor.precision;
    description.compression = options_.factor.compression;
  }

 private:
  bool isComplex() const { return options_.factor.isComplex; }
  /// The doubles in one value.
  int parts() const { return isComplex() ? 2 : 1; }
  bool isSymmetric() const { return symmetrizer_ || !left_.empty(); }
  bool matchesColumns() const { return options_.matchColumns && !isSymmetric(); }

  /// Whether the rows and the vectors stay on their ranks.
  bool staysSpread() const { return options_.dissect && !matchesColumns(); }

  void findSymmetry() {
    symmetrizer_ = options_.symmetrizer && !isComplex() ? options_.symmetrizer() : nullptr;
    if (!isComplex()) return;
    left_ =
        symmetrizingFactors(gathered(team(), complexRows(matrix()), true)).value_or(std::vector<Complex>());
    team().broadcast(left_);
    right_.resize(left_.size());
    for (int i = 0; i < count(left_); ++i) left_[i] *= right_[i] = 1 / std::sqrt(std::abs(left_[i]));
  }

  Forecast analyzePattern() {
    if (options_.dissect) {
      if (!team().any(!kept_->order.empty())) dissect();
      // What the root frees after ordering and analyzing it all is large beside one of many shares, and
      // beside factors that are on disk.
      const bool trims = !matrix().isGatherable() || !options_.factor.scratchFolder.empty();
      if (trims) releaseFreeMemory();
      const Forecast forecast = start(team(), pieceOfRank(), kept_->order);
      if (trims) releaseFreeMemory();
      return forecast;
    }
    // A matrix with little fill is ordered, and mostly factored, by the root alone.
    *kept_ = {};
    solver_.reset();
    SplitCsr all = pieceOfRank();
    const Forecast forecast = team().isRoot() ? start(Team(MPI_COMM_SELF), std::move(all), {}) : Forecast{};
    if (team().size() == 1 || !team().any(forecast.shareable)) return forecast;
    return start(team(), pieceOfRank(), solver_ ? solver_->order() : std::vector<int>());
  }

  /// This rank's rows with global column numbers; of a symmetric matrix, the lower triangle.
  SplitCsr ownRows() const {
    if (isComplex()) return isSymmetric() ? lowerTriangle(complexRows(matrix())) : complexRows(matrix());
    const Csr& b = matrix().local();
    const std::vector<Id> ids = matrix().columnIds();
    if (!symmetrizer_) {
      SplitCsr own{b};
      for (int& column : own.real.index) column = static_cast<int>(ids[column]);
      return own;
    }
    SplitCsr own{{b.start, {}, {}}};
    Csr& lower = own.real;
    const Id first = matrix().rows().first();
    std::size_t kept = 0;
    for (int i = 0; i < b.rows(); lower.start[++i] = kept)
      b.forRow(i, [&](int c, double /*value*/) { kept += ids[c] <= first + i ? 1 : 0; });
    // Each entry is written, and stays only if it is in the triangle: a branch would be mispredicted.
    lower.index.resize(kept + 1);
    lower.value.resize(kept + 1);
    for (int i = 0; i < b.rows(); ++i) {
      std::size_t at = lower.start[i];
      b.forRow(i, [&, left = symmetrizer_->left[i], right = symmetrizer_->right.data()](int c, double value) {
        lower.index[at] = static_cast<int>(ids[c]);
        lower.value[at] = left * value * right[c];
        at += ids[c] <= first + i ? 1 : 0;
      });
    }
    lower.index.pop_back();
    lower.value.pop_back();
    return own;
  }

  SplitCsr lowerTriangle(const SplitCsr& rows) const {
    SplitCsr lower;
    for (int i = 0, row = static_cast<int>(matrix().rows().first() / 2); i < rows.real.rows(); ++i, ++row) {
      for (std::size_t k = rows.real.start[i]; k < rows.real.start[i + 1] && rows.real.index[k] <= row; ++k) {
        const int column = rows.real.index[k];
        const Complex value = left_[row] * Complex(rows.real.value[k], rows.imaginary[k]) * right_[column];
        lower.real.append(column, value.real());
        lower.imaginary.push_back(value.imag());
      }
      lower.real.endRow();
    }
    return lower;
  }

  /// What this rank gives the direct solver. It stays distributed unless the root must see its values.
  SplitCsr pieceOfRank() const {
    if (staysSpread()) return ownRows();
    SplitCsr all = gathered(team(), ownRows(), true);
    if (!kept_->columnAt.empty()) {
      const std::vector<int> place = inverted(kept_->columnAt);
      for (int& column : all.real.index) column = place[column];
    }
    return all;
  }

  void dissect() {
    if (matchesColumns()) {
      SplitCsr all = pieceOfRank();
      if (team().isRoot()) {
        FactorOptions byMumps = options_.factor;
        byMumps.solver = "MUMPS";
        DirectSolver matcher(byMumps, Team(MPI_COMM_SELF), MatrixKind::Unsymmetric, std::move(all));
        matcher.analyze();
        kept_->columnAt = matcher.matchedColumns();
      }
    }
    const OrderOf onAllRanks = [this](const SerialGraph& graph) { return dissectionOrder(team(), graph); };
    if (symmetrizer_ && hasWeakDiagonal(matrix())) {
      const Csr lower = gathered(team(), ownRows(), true).real;
      kept_->order = orderWithPartners({viewOf(lower), lower.rows()}, onAllRanks);
    } else if (isComplex() || matchesColumns()) {
      const SerialGraph graph = graphOf(viewOf(gathered(team(), pieceOfRank(), false).real));
      kept_->order = onAllRanks(graph);
    } else {
      kept_->order = NodeGraph(matrix(), isSymmetric()).dissectionOfRows();
    }
  }

  Forecast start(const Team& group, SplitCsr piece, std::vector<int> order) {
    solver_.reset();
    solver_ = std::make_unique<DirectSolver>(options_.factor, group,
                                             isSymmetric() ? MatrixKind::Indefinite : MatrixKind::Unsymmetric,
                                             std::move(piece), std::move(order));
    return solver_->analyze();
  }

  /// Between a column by B's columns and one by the factored matrix's.
  void moveColumn(double* column, bool toFactored) {
    for (int k = 0; k < count(kept_->columnAt); ++k) {
      const std::size_t from = toFactored ? kept_->columnAt[k] : k;
      const std::size_t to = toFactored ? k : kept_->columnAt[k];
      for (int part = 0; part < parts(); ++part) moved_[parts() * to + part] = column[parts() * from + part];
    }
    std::copy(moved_.begin(), moved_.end(), column);
  }

  /// For this rank's part of a complex column that goes into the solver or comes out. The real form's
  /// transpose is the conjugate transpose.
  void scaleComplex(double* column, bool goesIn, bool transposed) const {
    if (!isComplex() || !(staysSpread() || team().isRoot())) return;
    const Layout& rows = matrix().rows();
    const Id first = rows.first() / 2, n = (staysSpread() ? rows.local() : rows.global()) / 2;
    auto* values = reinterpret_cast<Complex*>(column);
    const auto conjugate = [&] {
      std::transform(values, values + n, values, [](Complex z) { return std::conj(z); });
    };
    if (transposed && goesIn) conjugate();
    for (Id i = 0; i < n && !left_.empty(); ++i)
      values[i] = goesIn != transposed ? left_[first + i] * values[i] : right_[first + i] * values[i];
    if (transposed && !goesIn) conjugate();
  }

  /// `out = B^-1 in`, or the same with the transpose.
  void solveWith(const Panel& in, Panel& out, bool transposed) {
    team().checkpoint();
    const Team::Unchecked innerLoop(team());
    const Strided work =
        solver_ ? solver_->workspace(in.width(), workspace_->values) : Strided{nullptr, 1, 0};
    const bool isSpread = staysSpread();
    const auto columnAt = [&](int j) {
      return isSpread || team().isRoot() ? work.values + j * work.column : mine_.data();
    };
    const bool scales = symmetrizer_ != nullptr;
    const double* before = scales ? (transposed ? symmetrizer_->right : symmetrizer_->left).data() : nullptr;
    const double* after = scales ? (transposed ? symmetrizer_->left : symmetrizer_->right).data() : nullptr;
    for (int j = 0; j < in.width(); ++j) {
      double* column = columnAt(j);
      const bool moves = isSpread && toColumns_ && transposed;
      double* given = moves ? mine_.data() : column;
      copyStrided(in.row(0) + j, in.stride(), in.rows(), given, 1);
      if (scales) std::transform(given, given + in.rows(), before, given, std::multiplies<>());
      if (moves) toColumns_->exportTo(given, column, replace);
      if (!isSpread) (transposed ? columns_ : rows_).gather(column);
      scaleComplex(column, true, transposed);
      if (transposed) moveColumn(column, true);
    }
    // The other ranks wait for their values, whatever happens here.
    std::exception_ptr failure;
    try {
      if (solver_) solver_->solve(transposed);
    } catch (...) {
      failure = std::current_exception();
    }
    for (int j = 0; j < in.width(); ++j) {
      double* column = columnAt(j);
      if (!transposed) moveColumn(column, false);
      scaleComplex(column, false, transposed);
      if (!isSpread) (transposed ? rows_ : columns_).scatter(column);
      if (isSpread && toColumns_ && !transposed)
        toColumns_->importFrom(std::exchange(column, mine_.data()), mine_.data());
      copyStrided(column, 1, out.rows(), out.row(0) + j, out.stride());
    }
    if (scales) scaleRows(after, out, out);
    if (failure) catchingFailure(out, [&] { std::rethrow_exception(failure); });
  }

  FactoredOptions options_;
  std::shared_ptr<Dissection> kept_;
  std::shared_ptr<Workspace> workspace_;
  Forecast forecast_;
  std::shared_ptr<const Symmetrizer> symmetrizer_;  ///< Of a real matrix.
  Shares rows_, columns_;
  std::optional<Exchange> toColumns_;  ///< From the rows' layout, if the columns have another.
  /// For a complex matrix C, unless they are empty: `diag(left) C diag(right)` is symmetric. Every rank has
  /// all.
  std::vector<Complex> left_;
  std::vector<double> right_;
  std::unique_ptr<DirectSolver> solver_;  ///< On the ranks that factor.
  std::vector<double> mine_, moved_;
};

}  // namespace

bool hasWeakDiagonal(const Matrix& b) {
  const std::vector<double> diagonal = b.diagonal();
  return b.team().any(
      std::any_of(diagonal.begin(), diagonal.end(), [](double d) { return std::abs(d) < weakDiagonal; }));
}

MakeInverse factored(FactoredOptions options) {
  return [options = std::move(options), workspace = std::make_shared<Workspace>()](const Matrix& b) {
    return std::make_unique<Factored>(b, options, workspace);
  };
}

}  // namespace Cimmino::detail
