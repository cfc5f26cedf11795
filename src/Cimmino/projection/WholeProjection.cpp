#include <limits>

#include "Cimmino/direct/DirectSolver.hpp"
#include "Cimmino/graph/NestedDissection.hpp"
#include "Cimmino/graph/Ordering.hpp"
#include "Cimmino/projection/LocalProjection.hpp"

namespace Cimmino::detail {
namespace {

/// All ranks' rows on the root, and none on the others.
Csr gathered(const Team& team, Csr rows, bool withValues) {
  if (team.size() == 1) return rows;
  std::vector<int> lengths(rows.rows());
  for (int i = 0; i < rows.rows(); ++i) lengths[i] = static_cast<int>(rows.length(i));
  Csr all;
  for (const int length : team.gather(lengths).items) all.start.push_back(all.start.back() + length);
  all.index = team.gather(rows.index).items;
  if (withValues) all.value = team.gather(rows.value).items;
  return all;
}

/// How many values of a vector each rank holds, and where they lie in the whole.
struct Shares {
  explicit Shares(const Layout& layout) {
    for (int p = 0; p < layout.team().size(); ++p) {
      first.push_back(static_cast<int>(layout.firstOf(p)));
      length.push_back(static_cast<int>(layout.firstOf(p + 1) - layout.firstOf(p)));
    }
  }
  std::vector<int> first, length;
};

/// `B^-1` by an LU factorization, or by LDL^T where B can be scaled to a symmetric matrix. Its group is the
/// whole team, and each rank's block is its own rows.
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
    if (recipe_.dissect) {
      if (!team().any(!whole_.order.empty())) dissect();
      return start(team(), pieceOfRank(), whole_.order);
    }
    // A matrix with little fill is ordered, and mostly factored, by the root alone.
    whole_.order = whole_.columnAt = {};
    const Csr all = pieceOfRank();
    Forecast forecast;
    if (team().isRoot()) forecast = start(Team(MPI_COMM_SELF), all, {});
    if (team().size() == 1 || !team().any(forecast.shareable)) return forecast;
    return start(team(), all, solver_ ? solver_->order() : std::vector<int>());
  }

  Verdict factor(double megabytes, bool valuesChanged) override {
    if (valuesChanged) {
      const Csr piece = pieceOfRank();
      if (solver_) solver_->setValues(piece);
    }
    team().checkpoint();
    const Verdict verdict = solver_ ? solver_->factor(megabytes) : Verdict{};
    const Id row = team().max(verdict.row);
    return {static_cast<Verdict::Kind>(team().max<int>(verdict.kind)),
            matrix().rows().owns(row) ? matrix().rows().localOf(row) : -1};
  }

  void reserve(int width) override {
    if (solver_) solver_->workspace(width, memory_);
    mine_.resize(std::max(matrix().rows().local(), matrix().columns().local()));
    if (!whole_.columnAt.empty()) moved_.resize(whole_.columnAt.size());
  }

  void addProjection(const Panel& x, Panel& y) override { axpby(1, x, 1, y); }
  void addMinimumNorm(const Panel& f, Panel& y) override { addSolution(f, y, false); }
  void setMultipliers(const Panel& x, Panel& z) override { addSolution(x, z, true); }

 private:
  const Matrix& matrix() const { return *whole_.matrix; }
  const Team& team() const { return matrix().team(); }
  bool isSymmetric() const { return whole_.isSymmetric; }

  /// This rank's rows with global column numbers; of a symmetric matrix, the lower triangle.
  Csr ownRows() const {
    const Csr& b = matrix().local();
    const std::vector<Id> ids = matrix().columnIds();
    Csr rows;
    rows.reserve(b.entries());
    for (int i = 0; i < b.rows(); ++i) {
      b.forRow(i, [&, row = matrix().rows().first() + i](int c, double value) {
        if (!isSymmetric()) return rows.append(static_cast<int>(ids[c]), value);
        if (ids[c] <= row) rows.append(static_cast<int>(ids[c]), whole_.left[i] * value * whole_.right[c]);
      });
      rows.endRow();
    }
    return rows;
  }

  /// What this rank gives the direct solver. It stays distributed unless the root must see its values.
  Csr pieceOfRank() const {
    if (recipe_.dissect && !recipe_.matchColumns) return ownRows();
    Csr all = gathered(team(), ownRows(), true);
    if (!whole_.columnAt.empty()) {
      const std::vector<int> place = inverted(whole_.columnAt);
      for (int& column : all.index) column = place[column];
    }
    return all;
  }

  void dissect() {
    if (recipe_.matchColumns) {
      const Csr all = pieceOfRank();
      if (team().isRoot()) start(Team(MPI_COMM_SELF), all, {});
      if (team().isRoot()) whole_.columnAt = solver_->matchedColumns();
      solver_.reset();
    }
    const SerialGraph graph = graphOf(viewOf(gathered(team(), pieceOfRank(), false)));
    whole_.order = dissectionOrder(team(), graph);
  }

  Forecast start(const Team& group, const Csr& piece, std::vector<int> order) {
    solver_.reset();
    solver_ = std::make_unique<DirectSolver>(recipe_.factor, group,
                                             isSymmetric() ? Structure::Indefinite : Structure::Unsymmetric,
                                             piece, std::move(order));
    return solver_->analyze();
  }

  /// Between a column by B's columns and one by the factored matrix's.
  void moveColumn(double* column, bool toFactored) {
    for (int k = 0; k < count(whole_.columnAt); ++k) {
      const int original = whole_.columnAt[k];
      moved_[toFactored ? k : original] = column[toFactored ? original : k];
    }
    std::copy(moved_.begin(), moved_.end(), column);
  }

  /// `out += B^-1 in`, or the same with the transpose.
  void addSolution(const Panel& in, Panel& out, bool transposed) {
    const Strided work = solver_ ? solver_->workspace(in.width(), memory_) : Strided{nullptr, 1, 0};
    const Shares& from = transposed ? columns_ : rows_;
    const Shares& to = transposed ? rows_ : columns_;
    const std::vector<double>& before = transposed ? whole_.right : whole_.left;
    const std::vector<double>& after = transposed ? whole_.left : whole_.right;
    for (int j = 0; j < in.width(); ++j) {
      double* column = work.values + j * work.column;
      for (int i = 0; i < in.rows(); ++i) mine_[i] = isSymmetric() ? before[i] * in(i, j) : in(i, j);
      MPI_Gatherv(mine_.data(), in.rows(), MPI_DOUBLE, column, from.length.data(), from.first.data(),
                  MPI_DOUBLE, 0, team().comm());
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
      double* column = work.values + j * work.column;
      if (!transposed) moveColumn(column, false);
      MPI_Scatterv(column, to.length.data(), to.first.data(), MPI_DOUBLE, mine_.data(), out.rows(),
                   MPI_DOUBLE, 0, team().comm());
      for (int i = 0; i < out.rows(); ++i) out(i, j) += isSymmetric() ? after[i] * mine_[i] : mine_[i];
    }
    if (failure) std::rethrow_exception(failure);
  }

  const ProjectionRecipe& recipe_;
  WholeMatrix& whole_;
  std::vector<double>& memory_;
  Shares rows_, columns_;
  std::unique_ptr<DirectSolver> solver_;  ///< On the ranks that factor.
  std::vector<double> mine_, moved_;
};

}  // namespace

ProjectionPointer makeWholeProjection(const ProjectionParts& parts) {
  return std::make_unique<WholeProjection>(parts);
}

}  // namespace Cimmino::detail
