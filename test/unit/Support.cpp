#include "Support.hpp"

#include <Teuchos_LAPACK.hpp>
#include <Tpetra_CrsMatrix.hpp>
#include <random>

#include "Cimmino/parallel/TpetraMaps.hpp"
#include "Cimmino/parameters/Parameters.hpp"
#include "Cimmino/platform/Noise.hpp"
#include "Cimmino/platform/TrilinosCompat.hpp"

namespace Cimmino::detail {

std::vector<Id> idsOf(const Map& map) {
  std::vector<Id> ids(localSize(map));
  for (int i = 0; i < count(ids); ++i) ids[i] = map.getGlobalElement(i);
  return ids;
}

Result solveOnes(Solver& solver, const RowMatrix& a) {
  MultiVector x(a.getDomainMap(), 1);
  MultiVector b(a.getRangeMap(), 1);
  b.putScalar(1);
  Result result = solver.solve(x, b);
  if (!result.converged()) return result;
  const auto tolerance = solver.parameters().sublist("Iteration").get<double>("Convergence Tolerance");
  a.apply(x, b, Teuchos::NO_TRANS, -1, 1);
  double norm = 0;
  b.norm2(Teuchos::arrayView(&norm, 1));
  EXPECT_LE(norm, 1.01 * tolerance * std::sqrt(static_cast<double>(b.getGlobalLength())));
  return result;
}

Teuchos::ParameterList parameters(const Values& values) {
  Teuchos::ParameterList list("Cimmino");
  for (const auto& [path, value] : values) setByPath(list, path, Teuchos::ParameterEntry(value));
  return list;
}

Dense randomDense(int rows, int columns, int seed) {
  Dense a(rows, columns);
  for (std::size_t k = 0; k < a.size(); ++k) a.data()[k] = noise(1000 + seed, static_cast<Id>(k));
  return a;
}

Dense randomSparse(int n, int seed) {
  std::mt19937 random(seed);
  std::vector<int> strong(n);
  std::iota(strong.begin(), strong.end(), 0);
  std::shuffle(strong.begin(), strong.end(), random);
  Dense a(n, n);
  for (int i = 0; i < n; ++i) {
    for (int k = 0; k < 3; ++k) a(i, static_cast<int>(random() % n)) = noise(seed, 3 * i + k);
    a(i, strong[i]) = 3.1;
  }
  return a;
}

Dense chain(int n) {
  Dense a(n, n);
  for (int i = 0; i < n; ++i) {
    a(i, i) = 2;
    if (i > 0) a(i, i - 1) = -1.1;
    if (i + 1 < n) a(i, i + 1) = -0.9;
  }
  return a;
}

Dense solveDense(Dense a, Dense b) {
  std::vector<int> pivots(a.rows());
  int info = 0;
  Teuchos::LAPACK<int, double>().GESV(a.rows(), b.columns(), a.data(), a.rows(), pivots.data(), b.data(),
                                      b.rows(), &info);
  EXPECT_EQ(info, 0);
  return b;
}

double largest(const Dense& a) { return distance(a, Dense(a.rows(), a.columns())); }

double distance(const Dense& a, const Dense& b) {
  if (a.rows() != b.rows() || a.columns() != b.columns()) return HUGE_VAL;
  double worst = 0;
  for (std::size_t k = 0; k < a.size(); ++k) {
    const double gap = std::abs(a.data()[k] - b.data()[k]);
    worst = std::max(worst, std::isnan(gap) ? HUGE_VAL : gap);
  }
  return worst;
}

double residualOf(const Dense& a, const Dense& x, const Dense& b) {
  double worst = 0;
  for (int j = 0; j < b.columns(); ++j) {
    long double squares = 0;
    long double bSquares = 0;
    for (int i = 0; i < a.rows(); ++i) {
      long double r = b(i, j);
      bSquares += r * r;
      for (int k = 0; k < a.columns(); ++k) r -= static_cast<long double>(a(i, k)) * x(k, j);
      squares += r * r;
    }
    if (squares != 0) {
      worst = std::max(worst,
                       std::isnan(squares) ? HUGE_VAL : static_cast<double>(std::sqrt(squares / bSquares)));
    }
  }
  return worst;
}

Matrix distribute(const Dense& a, const Team& team) {
  const Layout rows = Layout::even(team, a.rows());
  std::vector<Entry> entries;
  for (int i = static_cast<int>(rows.first()); rows.owns(i); ++i) {
    for (int j = 0; j < a.columns(); ++j) {
      if (a(i, j) != 0) entries.push_back({i, j, a(i, j)});
    }
  }
  return Matrix::fromEntries(rows, Layout::even(team, a.columns()), entries);
}

Dense gatherDense(const Matrix& matrix) {
  Dense a(static_cast<int>(matrix.rows().global()), static_cast<int>(matrix.columns().global()));
  for (int i = 0; i < matrix.rows().local(); ++i) {
    matrix.local().forRow(i, [&](int c, double value) {
      a(static_cast<int>(matrix.rows().first()) + i, static_cast<int>(matrix.columnId(c))) += value;
    });
  }
  matrix.team().reduce(a.data(), a.size(), MPI_SUM);
  return a;
}

Dense gatherDense(const Layout& rows, const Panel& panel) {
  Dense a(static_cast<int>(rows.global()), panel.width());
  for (int i = 0; i < panel.rows(); ++i) {
    for (int j = 0; j < panel.width(); ++j) a(static_cast<int>(rows.first()) + i, j) = panel(i, j);
  }
  rows.team().reduce(a.data(), a.size(), MPI_SUM);
  return a;
}

std::vector<int> gatherAll(const std::vector<int>& local) {
  std::vector<int> all = world().gather(local).items;
  world().broadcast(all);
  return all;
}

Application::Application(Dense a, Placement placement, Team team)
    : dense_(std::move(a)), placement_(placement), team_(std::move(team)) {
  const auto rows = makeMap(placement.shuffle);
  matrix_ = Teuchos::rcp(new Tpetra::CrsMatrix<double>(rows, dense_.columns()));
  for (const Id row : idsOf(*rows)) {
    for (int j = 0; j < dense_.columns(); ++j) {
      const double value = dense_(indexOf(row), j);
      if (value != 0) matrix_->insertGlobalValues(row, Teuchos::tuple(idOf(j)), Teuchos::tuple(value));
    }
  }
  matrix_->fillComplete(placement.mapsDiffer ? makeMap(placement.shuffle + 1) : rows,
                        placement.mapsDiffer ? makeMap(placement.shuffle + 2) : rows);
}

Teuchos::RCP<const Map> Application::makeMap(int seed) const {
  const int n = dense_.rows();
  std::vector<int> order(n);
  std::iota(order.begin(), order.end(), 0);
  if (seed != 0) std::shuffle(order.begin(), order.end(), std::mt19937(seed));
  std::vector<Id> ids;
  for (int k = 0; k < n; ++k) {
    const int owner = placement_.lastRankOnly ? team_.size() - 1 : k * team_.size() / n;
    if (owner == team_.rank()) ids.push_back(idOf(order[k]) - placement_.base);
  }
  return mapOf(team_, ids, placement_.base);
}

Teuchos::RCP<const RowMatrix> Application::matrix() const { return matrix_; }

std::vector<Id> Application::rowIds() const { return idsOf(*matrix_->getRowMap()); }

void Application::setValues(const Dense& a) {
  const auto domain = matrix_->getDomainMap();
  const auto range = matrix_->getRangeMap();
  matrix_->resumeFill();
  for (const Id row : idsOf(*matrix_->getRowMap())) {
    for (int j = 0; j < a.columns(); ++j) {
      matrix_->replaceGlobalValues(row, Teuchos::tuple(idOf(j)), Teuchos::tuple(a(indexOf(row), j)));
    }
  }
  matrix_->fillComplete(domain, range);
  dense_ = a;
}

Teuchos::RCP<MultiVector> Application::onMap(const Teuchos::RCP<const Map>& map, const Dense& values) const {
  auto vectors = Teuchos::rcp(new MultiVector(map, values.columns()));
  for (const Id id : idsOf(*map)) {
    for (int j = 0; j < values.columns(); ++j) vectors->replaceGlobalValue(id, j, values(indexOf(id), j));
  }
  return vectors;
}

Teuchos::RCP<MultiVector> Application::onDomain(const Dense& values) const {
  return onMap(matrix_->getDomainMap(), values);
}
Teuchos::RCP<MultiVector> Application::onRange(const Dense& values) const {
  return onMap(matrix_->getRangeMap(), values);
}

Dense Application::gather(const MultiVector& vectors) const {
  Dense values(dense_.rows(), static_cast<int>(vectors.getNumVectors()));
  const std::vector<Id> ids = idsOf(*vectors.getMap());
  for (int j = 0; j < values.columns(); ++j) {
    const auto column = vectors.getData(j);
    for (int i = 0; i < count(ids); ++i) values(indexOf(ids[i]), j) = column[i];
  }
  team_.reduce(values.data(), values.size(), MPI_SUM);
  return values;
}

Result Application::solve(Solver& solver, const Dense& b, Dense& x) const {
  const auto solution = onDomain(x.size() > 0 ? x : Dense(b.rows(), b.columns()));
  Result result = solver.solve(*solution, *onRange(b));
  x = gather(*solution);
  return result;
}

Result Application::solve(const Values& values, const Dense& b, Dense& x) const {
  Solver solver(matrix(), parameters(values));
  return solve(solver, b, x);
}

Result expectSolves(const Application& application, const Values& values, int columns) {
  const Dense b = application.dense() * randomDense(application.dense().rows(), columns, 7);
  Dense x;
  Result result = application.solve(values, b, x);
  EXPECT_EQ(result.status, Status::Converged);
  EXPECT_LE(residualOf(application.dense(), x, b), 1.001e-8);
  return result;
}

std::string agreedMessage(const std::string& message) {
  std::string first = message;
  world().broadcast(first);
  EXPECT_EQ(message, first);
  return message;
}

}  // namespace Cimmino::detail
