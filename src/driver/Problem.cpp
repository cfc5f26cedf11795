#include "driver/Problem.hpp"

#include <Tpetra_CrsMatrix.hpp>

#include "Cimmino/core/Machine.hpp"
#include "Cimmino/core/TpetraBridge.hpp"
#include "Cimmino/io/Gallery.hpp"
#include "Cimmino/io/Input.hpp"
#include "Cimmino/io/ParameterFile.hpp"
#include "Cimmino/pipeline/Parameters.hpp"

namespace Cimmino::driver {

using namespace detail;

Teuchos::ParameterList parametersOf(const Team& team, const Request& request) {
  Teuchos::ParameterList list("Cimmino");
  if (!request.parameters.empty()) {
    constexpr std::size_t largestFile = 64U << 20U;
    std::string bytes = team.isRoot() ? head(fileSource(request.parameters), largestFile + 1) : "";
    if (bytes.size() > largestFile) {
      throw InputError(request.parameters + ": a parameter file may have 64 MB at most");
    }
    team.broadcast(bytes);
    list = readParameters(memorySource(request.parameters, std::move(bytes)));
  }
  for (const std::string& setting : request.settings) {
    const std::size_t equals = setting.find('=');
    if (equals == std::string::npos) {
      throw InputError("--set \"" + setting + "\" lacks a value; write it as \"Partition/Method=Uniform\"");
    }
    setByPath(list, setting.substr(0, equals), Teuchos::ParameterEntry(setting.substr(equals + 1)));
  }
  checkParameters(list);
  return list;
}

Problem::Problem(const Team& team, const Request& request, const std::string& name, bool vectors)
    : name_(name) {
  const double start = MPI_Wtime();
  std::optional<Panel> stored;
  {
    MatrixFile file = isGalleryName(name)
                          ? MatrixFile{generate(team, name), std::nullopt, {}}
                          : readMatrix(team, opening(name), vectors && request.rightHandSide.empty());
    rows_ = file.matrix.rows();
    matrix_ = toTpetra(file.matrix, 1);
    notes_ = std::move(file.notes);
    stored = std::move(file.rightHandSide);
  }
  if (vectors) loadVectors(request, std::move(stored));
  if (!request.partition.empty()) partition_ = readPartition(rows(), opening(request.partition));
  seconds_ = team.max(MPI_Wtime() - start);
  megabytes_ = team.max(peakMemory());
}

void Problem::loadVectors(const Request& request, std::optional<Panel> stored) {
  const auto toVectors = [&](const Panel& panel) {
    auto vectors = Teuchos::rcp(new MultiVector(matrix_->getRangeMap(), panel.width()));
    copyColumns(panel, *vectors, 0);
    return vectors;
  };
  solutionIsOnes_ = request.rightHandSide.empty() && !stored;
  origin_ = solutionIsOnes_ ? "A * ones" : stored ? "stored with the matrix" : request.rightHandSide;
  if (solutionIsOnes_) {
    MultiVector ones(matrix_->getDomainMap(), 1);
    ones.putScalar(1);
    b_ = toVectors(Panel(rows().local(), 1));
    rows().team().checkpoint();
    matrix_->apply(ones, *b_);
  } else {
    b_ = toVectors(stored ? std::move(*stored) : readVectors(rows(), opening(request.rightHandSide)));
  }
  const int columns = static_cast<int>(b_->getNumVectors());
  const Panel guess =
      request.guess.empty() ? Panel(rows().local(), columns) : readVectors(rows(), opening(request.guess));
  if (guess.width() != columns) {
    throw InputError(text(request.guess, ": the initial guess has ", guess.width(),
                          " columns, and the right-hand side ", columns));
  }
  guess_ = toVectors(guess);
}

Solver Problem::makeSolver(const Teuchos::ParameterList& parameters) const {
  rows().team().checkpoint();
  Solver solver(matrix_, parameters);
  if (partition_) solver.setPartition(*partition_);
  return solver;
}

Result Problem::solve(Solver& solver, Panel& x) const {
  MultiVector solution(*guess_, Teuchos::Copy);
  x = Panel(rows().local(), static_cast<int>(solution.getNumVectors()));
  rows().team().checkpoint();
  Result result = solver.solve(solution, *b_);
  copyColumns(solution, 0, x);
  return result;
}

std::optional<double> Problem::errorOf(const Panel& x) const {
  if (!solutionIsOnes_) return std::nullopt;
  double error = 0;
  for (int i = 0; i < x.rows(); ++i) error = std::max(error, std::abs(x(i, 0) - 1));
  return rows().team().max(error);
}

}  // namespace Cimmino::driver
