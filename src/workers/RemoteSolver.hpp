#pragma once

#include "workers/Job.hpp"
#include "workers/Pool.hpp"

namespace Cimmino::workers {

/// Each parameter's path, and its value as text, which every parameter accepts.
Json byPath(const Teuchos::ParameterList& parameters);

/// The twin of a one-rank `Solver`, which lives in a pool's workers.
class RemoteSolver {
 public:
  explicit RemoteSolver(std::shared_ptr<Pool> pool);
  ~RemoteSolver();
  RemoteSolver(const RemoteSolver&) = delete;
  RemoteSolver& operator=(const RemoteSolver&) = delete;

  const Pool& pool() const { return *pool_; }

  /// Takes the original's matrix and partition, and the first time its structure. The twin keeps its set-up
  /// as far as they allow.
  void copyMatrix(Solver& original, const Watcher& watcher);
  Answer run(const Job& job, const Teuchos::ParameterList& parameters, const Watcher& watcher);

 private:
  void copyStructure(const detail::PlainStructure& structure, const Watcher& watcher);

  std::shared_ptr<Pool> pool_;
  long number_;  ///< What the workers know the twin by.
  std::size_t rows_ = 0, columns_ = 0;
  bool hasStructure_ = false;
};

}  // namespace Cimmino::workers
