#include <limits>

#include "Cimmino/direct/DirectSolver.hpp"
#include "Cimmino/graph/NestedDissection.hpp"
#include "Cimmino/graph/Ordering.hpp"
#include "Cimmino/linalg/Gather.hpp"
#include "Cimmino/projection/LocalProjection.hpp"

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

/// `B^-1` by an LU factorization, or by LDL^T where B can be scaled to a symmetric matrix. If B is the real
/// form of a complex matrix, that matrix is factored. Its group is the whole team, and each rank's block is
/// its own rows.
class WholeProjection : public LocalProjection {
 public:
  explicit WholeProjection(const ProjectionParts& parts)
      : recipe_(parts.recipe),
        whole_(*parts.workspace.whole),
        memory_(parts.workspace.columns),
        rows_(matrix().rows()),
        columns_(matrix().columns()) {}

  std::optional<Forecast> analyze(const Team& /*team*/) override {
    if (matrix().rows().global() > std::numeric_limits<int>::max()) {
      throw InputError("one block would have more rows than MUMPS's 32-bit integers count; use more blocks");
    }
    findComplexSymmetry();
    return analyzePattern();
  }

  Verdict factor(double megabytes, bool valuesChanged) override {
    std::optional<Forecast> revised;
    if (valuesChanged) {
      const bool wasSymmetric = isSymmetric();
      findComplexSymmetry();
      if (isSymmetric() != wasSymmetric) {
        whole_.order = whole_.columnAt = {};
        revised = analyzePattern();
        if (team().any(revised->megabytes + revised->passingMegabytes > megabytes)) return {Verdict::NoRoom};
      } else {
        SplitCsr piece = pieceOfRank();
        if (solver_) solver_->setValues(std::move(piece));
      }
    }
    team().checkpoint();
    Verdict verdict = solver_ ? solver_->factor(megabytes) : Verdict{};
    const Id row = Id{parts()} * team().max(verdict.row);
    verdict.kind = static_cast<Verdict::Kind>(team().max<int>(verdict.kind));
    verdict.row = matrix().rows().owns(row) ? matrix().rows().localOf(row) : -1;
    if (!verdict.revised) verdict.revised = revised;
    return verdict;
  }

  void reserve(int width) override {
    if (width < std::exchange(width_, width)) memory_ = std::vector<double>();
    if (solver_) solver_->workspace(width, memory_);
    if (!team().isRoot()) mine_.resize(std::max(matrix().rows().local(), matrix().columns().local()));
    moved_.resize(parts() * whole_.columnAt.size());
  }

  void addProjection(const Panel& x, Panel& y) override { axpby(1, x, 1, y); }
  void addMinimumNorm(const Panel& f, Panel& y) override { addSolution(f, y, false); }
  void setMultipliers(const Panel& x, Panel& z) override { addSolution(x, z, true); }

 private:
  const Matrix& matrix() const { return *whole_.matrix; }
  const Team& team() const { return matrix().team(); }
  bool isComplex() const { return recipe_.factor.isComplex; }
  /// The doubles in one value.
  int parts() const { return isComplex() ? 2 : 1; }
  bool isRealSymmetric() const { return !isComplex() && whole_.isSymmetric; }
  bool isSymmetric() const { return isRealSymmetric() || !left_.empty(); }
  bool matchesColumns() const { return recipe_.matchColumns && !isSymmetric(); }

  void findComplexSymmetry() {
    if (!isComplex()) return;
    left_ =
        symmetrizingFactors(gathered(team(), complexRows(matrix()), true)).value_or(std::vector<Complex>());
    team().broadcast(left_);
    right_.resize(left_.size());
    for (int i = 0; i < count(left_); ++i) left_[i] *= right_[i] = 1 / std::sqrt(std::abs(left_[i]));
  }

  Forecast analyzePattern() {
    if (recipe_.dissect) {
      if (!team().any(!whole_.order.empty())) dissect();
      return start(team(), pieceOfRank(), whole_.order);
    }
    // A matrix with little fill is ordered, and mostly factored, by the root alone.
    whole_.order = whole_.columnAt = {};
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
    SplitCsr own;
    Csr& rows = own.real;
    rows.start.reserve(b.start.size());
    rows.reserve(isSymmetric() && team().size() == 1 ? (b.entries() + b.rows()) / 2 : b.entries());
    for (int i = 0; i < b.rows(); ++i) {
      b.forRow(i, [&, row = matrix().rows().first() + i](int c, double value) {
        const auto column = static_cast<int>(matrix().columnId(c));
        if (!whole_.isSymmetric) return rows.append(column, value);
        if (column <= row) rows.append(column, whole_.left[i] * value * whole_.right[c]);
      });
      rows.endRow();
    }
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
    if (recipe_.dissect && !matchesColumns()) return ownRows();
    SplitCsr all = gathered(team(), ownRows(), true);
    if (!whole_.columnAt.empty()) {
      const std::vector<int> place = inverted(whole_.columnAt);
      for (int& column : all.real.index) column = place[column];
    }
    return all;
  }

  void dissect() {
    if (matchesColumns()) {
      SplitCsr all = pieceOfRank();
      if (team().isRoot()) {
        FactorOptions byMumps = recipe_.factor;
        byMumps.solver = "MUMPS";
        DirectSolver matcher(byMumps, Team(MPI_COMM_SELF), Structure::Unsymmetric, std::move(all));
        matcher.analyze();
        whole_.columnAt = matcher.matchedColumns();
      }
    }
    const SerialGraph graph = graphOf(viewOf(gathered(team(), pieceOfRank(), false).real));
    whole_.order = dissectionOrder(team(), graph);
  }

  Forecast start(const Team& group, SplitCsr piece, std::vector<int> order) {
    solver_.reset();
    solver_ = std::make_unique<DirectSolver>(recipe_.factor, group,
                                             isSymmetric() ? Structure::Indefinite : Structure::Unsymmetric,
                                             std::move(piece), std::move(order));
    return solver_->analyze();
  }

  /// Between a column by B's columns and one by the factored matrix's.
  void moveColumn(double* column, bool toFactored) {
    for (int k = 0; k < count(whole_.columnAt); ++k) {
      const std::size_t from = toFactored ? whole_.columnAt[k] : k;
      const std::size_t to = toFactored ? k : whole_.columnAt[k];
      for (int part = 0; part < parts(); ++part) moved_[parts() * to + part] = column[parts() * from + part];
    }
    std::copy(moved_.begin(), moved_.end(), column);
  }

  /// On the root, for a complex column that goes into the solver or comes out. The real form's transpose is
  /// the conjugate transpose.
  void scaleComplex(double* column, bool goesIn, bool transposed) const {
    if (!isComplex()) return;
    auto* values = reinterpret_cast<Complex*>(column);
    const auto conjugate = [&] {
      for (Id i = 0, n = matrix().rows().global() / 2; i < n; ++i) values[i] = std::conj(values[i]);
    };
    if (transposed && goesIn) conjugate();
    for (int i = 0; i < count(left_); ++i)
      values[i] = goesIn != transposed ? left_[i] * values[i] : right_[i] * values[i];
    if (transposed && !goesIn) conjugate();
  }

  /// `out += B^-1 in`, or the same with the transpose.
  void addSolution(const Panel& in, Panel& out, bool transposed) {
    const Strided work = solver_ ? solver_->workspace(in.width(), memory_) : Strided{nullptr, 1, 0};
    const auto columnAt = [&](int j) {
      return team().isRoot() ? work.values + j * work.column : mine_.data();
    };
    const bool scales = isRealSymmetric();
    const double* before = (transposed ? whole_.right : whole_.left).data();
    const double* after = (transposed ? whole_.left : whole_.right).data();
    for (int j = 0; j < in.width(); ++j) {
      double* column = columnAt(j);
      for (int i = 0; i < in.rows(); ++i) column[i] = scales ? before[i] * in(i, j) : in(i, j);
      (transposed ? columns_ : rows_).gather(column);
      if (team().isRoot()) scaleComplex(column, true, transposed);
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
      if (team().isRoot()) scaleComplex(column, false, transposed);
      (transposed ? rows_ : columns_).scatter(column);
      for (int i = 0; i < out.rows(); ++i) out(i, j) += scales ? after[i] * column[i] : column[i];
    }
    if (failure) std::rethrow_exception(failure);
  }

  const ProjectionRecipe& recipe_;
  WholeMatrix& whole_;
  std::vector<double>& memory_;
  int width_ = 0;  ///< That `memory_` was last reserved for.
  Shares rows_, columns_;
  /// For a complex matrix C, unless they are empty: `diag(left) C diag(right)` is symmetric. Every rank has
  /// all.
  std::vector<Complex> left_;
  std::vector<double> right_;
  std::unique_ptr<DirectSolver> solver_;  ///< On the ranks that factor.
  std::vector<double> mine_, moved_;
};

}  // namespace

ProjectionPointer makeWholeProjection(const ProjectionParts& parts) {
  return std::make_unique<WholeProjection>(parts);
}

}  // namespace Cimmino::detail
