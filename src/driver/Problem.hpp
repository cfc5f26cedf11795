#pragma once

#include <optional>

#include "Cimmino/Solver.hpp"
#include "Cimmino/core/Layout.hpp"
#include "Cimmino/core/Panel.hpp"
#include "driver/CommandLine.hpp"

namespace Cimmino::driver {

/// The parameter file, overlaid by the flags, and checked. Collective.
Teuchos::ParameterList parametersOf(const detail::Team& team, const Request& request);

/// A system from the user's files. Its maps count from 1, so that messages name rows as the files do.
class Problem {
 public:
  /// Only with `vectors` can it be solved.
  Problem(const detail::Team& team, const Request& request, const std::string& name, bool vectors);

  /// With the user's partition, if there is one.
  Solver makeSolver(const Teuchos::ParameterList& parameters) const;
  /// Leaves the solution in `x`.
  Result solve(Solver& solver, detail::Panel& x) const;

  const std::string& name() const { return name_; }
  const detail::Layout& rows() const { return *rows_; }
  const std::string& rightHandSideOrigin() const { return origin_; }
  /// The largest `|x_i - 1|`, if b is `A * ones`. Collective.
  std::optional<double> errorOf(const detail::Panel& x) const;
  const std::vector<std::string>& notes() const { return notes_; }
  double readSeconds() const { return seconds_; }
  double readMegabytes() const { return megabytes_; }

 private:
  void loadVectors(const Request& request, std::optional<detail::Panel> stored);

  std::string name_, origin_;
  std::optional<detail::Layout> rows_;
  Teuchos::RCP<const RowMatrix> matrix_;
  Teuchos::RCP<MultiVector> b_, guess_;
  std::optional<std::vector<int>> partition_;
  std::vector<std::string> notes_;
  bool solutionIsOnes_ = false;
  double seconds_ = 0;
  double megabytes_ = 0;
};

}  // namespace Cimmino::driver
