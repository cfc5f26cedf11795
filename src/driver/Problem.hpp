#pragma once

#include <optional>

#include "Cimmino/Solver.hpp"
#include "Cimmino/io/Input.hpp"
#include "Cimmino/linalg/Panel.hpp"
#include "Cimmino/parallel/Layout.hpp"
#include "driver/CommandLine.hpp"

namespace Cimmino::driver {

/// A system from the user's files. Its maps count from 1, so that messages name rows as the files do.
class Problem {
 public:
  /// Only with `vectors` can it be solved.
  Problem(const detail::Team& team, const Request& request, const std::string& name, bool vectors,
          const Teuchos::ParameterList& parameters);

  /// With the user's partition, if there is one.
  Solver makeSolver(const Teuchos::ParameterList& parameters) const;
  /// Leaves the solution in `x`, in the real form if the system is complex.
  Result solve(Solver& solver, detail::Panel& x) const;

  const std::string& name() const { return name_; }
  const detail::Team& team() const { return unknowns_->team(); }
  /// As files hold them.
  const detail::Layout& unknowns() const { return *unknowns_; }
  detail::Vectors asInFiles(const detail::Panel& x) const;
  /// As the solver takes them.
  const MultiVector& rightHandSides() const { return *b_; }
  const MultiVector& guess() const { return *guess_; }
  const std::string& rightHandSideOrigin() const { return origin_; }
  /// The largest `|x_i - 1|`, if b is `A * ones`. Collective.
  std::optional<double> errorOf(const detail::Panel& x) const;
  const std::vector<std::string>& notes() const { return notes_; }
  double readSeconds() const { return seconds_; }
  double readMegabytes() const { return megabytes_; }

 private:
  /// Zero for an imaginary part that is not given.
  Teuchos::RCP<MultiVector> onMap(const detail::Vectors& vectors, bool ofUnknowns) const;

  std::string name_, origin_;
  std::optional<detail::Layout> unknowns_;
  Teuchos::RCP<const RowMatrix> matrix_;
  Teuchos::RCP<MultiVector> b_, guess_;
  std::optional<std::vector<int>> partition_;
  Structure structure_;
  std::vector<std::string> notes_;
  Teuchos::ETransp mode_;
  bool isComplex_ = false;
  bool solutionIsOnes_ = false;
  double seconds_ = 0;
  double megabytes_ = 0;
};

}  // namespace Cimmino::driver
