#pragma once

#include "Cimmino/inverse/Inverse.hpp"
#include "Cimmino/linalg/Symmetry.hpp"

namespace Cimmino::detail {

/// A nested dissection of one matrix, on the root. It takes long to find, so several inverses may use it in
/// turn.
struct Dissection {
  std::vector<int> order;
  std::vector<int> columnAt;  ///< The column that is matched to each row, if they were matched.
};

struct FactoredOptions {
  FactorOptions factor;
  bool dissect = false;       ///< Whether to order by nested dissection on all ranks, and not on the root.
  bool matchColumns = false;  ///< Whether to move large entries to the diagonal before nested dissection.
  /// If it is set, it gives the factors that make a real matrix's present values symmetric, or null.
  std::function<std::shared_ptr<const Symmetrizer>()> symmetrizer{};
  std::shared_ptr<Dissection> dissection{};  ///< If it is null, each inverse has its own.
};

/// `B^-1` by an LU factorization, or by LDL^T where B can be scaled to a symmetric matrix. If B is the real
/// form of a complex matrix, that matrix is factored. The inverses of one recipe share their workspace.
MakeInverse factored(FactoredOptions options);

}  // namespace Cimmino::detail
