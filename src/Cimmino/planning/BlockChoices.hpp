#pragma once

// The choices within a plan of several factored blocks.

#include "Cimmino/partition/BlockGraph.hpp"
#include "Cimmino/planning/Facts.hpp"
#include "Cimmino/planning/SolverOptions.hpp"

namespace Cimmino::detail {

/// The paper's rule: 10,000 rows a block, and 20,000 from 100,000 rows on.
int paperBlockCount(Id rows);
/// A multiple of the rank count, and at least 2.
int usualBlockCount(Id rows, Id ranks);
/// How near to 1 equilibration must bring the norms. Further passes cost more than they save.
inline double scalingSlack(Preset preset) {
  constexpr double usual = 0.2, published = 0.01;
  return preset == Preset::Paper ? published : usual;
}

double chooseReplication(const BlockGraph& blocks);
/// It is 0 unless dropping pays.
double chooseDropTolerance(const BlockGraph& blocks, Conditioning conditioning);
/// Whether blocks with that mean of `1 / sigma^2` converge about as soon with one column as with several.
bool areMild(double meanInverseSquare);

}  // namespace Cimmino::detail
