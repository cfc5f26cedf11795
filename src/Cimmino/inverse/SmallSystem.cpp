#include "Cimmino/inverse/SmallSystem.hpp"

#include "Cimmino/linalg/Matrix.hpp"

namespace Cimmino::detail {
namespace {

/// All ranks' terms, on the root.
struct GatheredTerms {
  GatheredTerms(const Team& team, std::vector<SmallSystem::Term> terms) {
    std::size_t size = 0;
    for (const SmallSystem::Term& term : terms) size += term.values.size();
    values.reserve(team.isRoot() ? 0 : size);
    for (SmallSystem::Term& term : terms) {
      if (team.isRoot()) break;
      numbers.insert(numbers.end(), {count(term.rows), count(term.columns)});
      numbers.insert(numbers.end(), term.rows.begin(), term.rows.end());
      numbers.insert(numbers.end(), term.columns.begin(), term.columns.end());
      values.insert(values.end(), term.values.data(), term.values.data() + term.values.size());
      term = {};
    }
    numbers = team.gather(numbers).items;
    values = team.gather(values).items;
    if (team.isRoot()) own = std::move(terms);
  }

  double size() const {
    auto sum = static_cast<double>(values.size());
    for (const SmallSystem::Term& term : own) sum += static_cast<double>(term.values.size());
    return sum;
  }

  /// Calls `visit(row, column, value)`.
  template <class Visit>
  void forEntries(Visit visit) const {
    const auto forTerm = [&](const int* rows, int m, const int* columns, int n, const double* value) {
      for (int j = 0; j < n; ++j) {
        for (int i = 0; i < m; ++i) visit(rows[i], columns[j], *value++);
      }
      return value;
    };
    for (const auto& [rows, columns, entries] : own)
      forTerm(rows.data(), count(rows), columns.data(), count(columns), entries.data());
    const double* value = values.data();
    for (const int* at = numbers.data(); at != numbers.data() + numbers.size(); at += 2 + at[0] + at[1])
      value = forTerm(at + 2, at[0], at + 2 + at[0], at[1], value);
  }

  std::vector<SmallSystem::Term> own;
  std::vector<int> numbers;  ///< For each of the others' terms: its two sizes, its rows and its columns.
  std::vector<double> values;
};

/// Null unless they are sound, and smaller than dense ones.
std::unique_ptr<DirectSolver> sparseFactors(const GatheredTerms& terms, int order, double shift) {
  constexpr double bytesWhileMade = 64;  // For each entry.
  const double dense = SmallSystem::megabytes(order, 0);
  if (bytesWhileMade * terms.size() / megabyte >= dense) return nullptr;
  std::vector<Entry> entries;
  entries.reserve(static_cast<std::size_t>(terms.size()) + order);
  terms.forEntries([&](int i, int j, double value) { entries.push_back({i, j, value}); });
  for (int k = 0; k < order; ++k) entries.push_back({k, k, shift});
  const Layout all(Team(MPI_COMM_SELF), order);
  auto solver =
      std::make_unique<DirectSolver>(FactorOptions{"Auto"}, all.team(), MatrixKind::Unsymmetric,
                                     SplitCsr{Matrix::fromEntries(all, all, std::move(entries)).takeLocal()});
  const Forecast forecast = solver->analyze();
  if (forecast.megabytes + forecast.passingMegabytes > dense / 2) return nullptr;
  return solver->factor(dense).kind == Verdict::Sound ? std::move(solver) : nullptr;
}

}  // namespace

SmallSystem::SmallSystem(Team team, int order, std::vector<Term> terms, double shift)
    : team_(std::move(team)), order_(order) {
  const GatheredTerms all(team_, std::move(terms));
  if (team_.isRoot()) sparse_ = sparseFactors(all, order, shift);
  if (!team_.isRoot() || sparse_) return;
  Dense matrix(order, order);
  all.forEntries([&](int i, int j, double value) { matrix(i, j) += value; });
  for (int k = 0; k < order; ++k) matrix(k, k) += shift;
  dense_ = DenseLu(std::move(matrix));
}

void SmallSystem::reserve(int width) {
  if (sparse_) sparse_->workspace(width, work_);
}

void SmallSystem::solve(Dense& b, bool transposed) {
  const int size = static_cast<int>(b.size());
  team_.checkpoint();
  MPI_Reduce(team_.isRoot() ? MPI_IN_PLACE : b.data(), b.data(), size, MPI_DOUBLE, MPI_SUM, 0, team_.comm());
  try {
    if (sparse_) {
      double* columns = sparse_->workspace(b.columns(), work_).values;
      std::copy_n(b.data(), size, columns);
      sparse_->solve(transposed);
      std::copy_n(columns, size, b.data());
    } else if (team_.isRoot()) {
      dense_.solve(b, transposed);
    }
  } catch (const std::exception&) {  // The other ranks wait for their values.
    std::fill_n(b.data(), size, std::nan(""));
  }
  MPI_Bcast(b.data(), size, MPI_DOUBLE, 0, team_.comm());
}

}  // namespace Cimmino::detail
