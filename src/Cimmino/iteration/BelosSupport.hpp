#pragma once

// What Belos's iterations need beside their vectors.

#include <BelosMatOrthoManager.hpp>
#include <BelosSolverManager.hpp>
#include <BelosStatusTest.hpp>

#include <numeric>
#include <stdexcept>

#include "Cimmino/linalg/Panel.hpp"

namespace Cimmino::detail {

using SmallMatrix = Teuchos::SerialDenseMatrix<int, double>;

/// For the parts of Belos's interfaces that its iterations never reach here.
[[noreturn]] inline void notUsedByBelos() {
  throw std::logic_error("Belos asked a panel for an operation that its iterations do not need");
}

/// An orthogonalization manager without a job, for those that override the one call they need.
template <class Vectors>
class BareOrthoManager : public Belos::MatOrthoManager<double, Vectors, PanelMap> {
 protected:
  using Coefficients = Teuchos::Array<Teuchos::RCP<SmallMatrix>>;
  using Bases = Teuchos::ArrayView<Teuchos::RCP<const Vectors>>;

 public:
  void setParameterList(const Teuchos::RCP<Teuchos::ParameterList>& /*none*/) override {}
  void setLabel(const std::string& label) override { label_ = label; }
  const std::string& getLabel() const override { return label_; }
  int normalize(Vectors&, Teuchos::RCP<Vectors>, Teuchos::RCP<SmallMatrix>) const override {
    notUsedByBelos();
  }
  void project(Vectors&, Teuchos::RCP<Vectors>, Coefficients, Bases) const override { notUsedByBelos(); }
  double orthonormError(const Vectors&, Teuchos::RCP<const Vectors>) const override { notUsedByBelos(); }
  double orthogError(const Vectors&, Teuchos::RCP<const Vectors>, const Vectors&) const override {
    notUsedByBelos();
  }

 private:
  int projectAndNormalizeWithMxImpl(Vectors&, Teuchos::RCP<Vectors>, Coefficients, Teuchos::RCP<SmallMatrix>,
                                    Bases) const override {
    notUsedByBelos();
  }

  std::string label_ = "Cimmino";
};

/// A status test that asks a function, once after each iteration, whether to stop.
template <class Vectors>
class StopWhen : public Belos::StatusTest<double, Vectors, PanelMap> {
 public:
  explicit StopWhen(std::function<bool()> isDone) : isDone_(std::move(isDone)) {}

  Belos::StatusType checkStatus(Belos::Iteration<double, Vectors, PanelMap>* iteration) override {
    const int before = std::exchange(seen_, iteration->getNumIters());
    if (seen_ > before) done_ = isDone_();
    return getStatus();
  }
  Belos::StatusType getStatus() const override { return done_ ? Belos::Passed : Belos::Failed; }
  void reset() override { done_ = false; }
  void print(std::ostream& out, int /*indent*/) const override {
    out << "Cimmino's test of the true residual\n";
  }

 private:
  std::function<bool()> isDone_;
  int seen_ = 0;
  bool done_ = false;
};

/// Sets up `op X = R` from zero. Given the residuals, Belos applies no operator to the guess.
template <class Vectors>
void setFromZero(Belos::LinearProblem<double, Vectors, PanelMap>& problem, Vectors& r, int columns) {
  problem.setLabel("Cimmino: Belos");
  problem.setInitResVec(Teuchos::rcpFromRef(r));
  problem.setInitPrecResVec(Teuchos::rcpFromRef(r));
  problem.setProblem();
  std::vector<int> all(columns);
  std::iota(all.begin(), all.end(), 0);
  problem.setLSIndex(all);
}

}  // namespace Cimmino::detail
