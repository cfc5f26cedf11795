#pragma once

#include "Cimmino/iteration/Options.hpp"
#include "Cimmino/partition/Partition.hpp"
#include "Cimmino/projection/BlockProjection.hpp"
#include "Cimmino/scaling/Scaling.hpp"

namespace Cimmino::detail {

enum class Preset { Default, Paper };

/// The parameter list, parsed.
struct Settings {
  Preset preset = Preset::Default;
  double memoryBudget = 0;  ///< Megabytes on each rank; 0 to choose.
  ScalingType scaling = ScalingType::Equilibrate;
  PartitionOptions partition;
  double replication = -1;  ///< Negative to choose.
  ProjectionOptions projection;
  IterationOptions iteration;
  int sweeps = 0;
};

}  // namespace Cimmino::detail
