#pragma once

#include "Cimmino/iteration/IterationOptions.hpp"
#include "Cimmino/partition/Partition.hpp"
#include "Cimmino/projection/LocalProjection.hpp"
#include "Cimmino/scaling/Scaling.hpp"

namespace Cimmino::detail {

enum class Preset { Default, Paper };
enum class Reuse { Auto, None };

/// The sublist "Projection".
struct ProjectionOptions {
  Form form = Form::Auto;
  double dropTolerance = -1;  ///< Negative to choose.
  std::string solver = "Auto";
  double relaxation = 0;  ///< 0 to choose.
  Precision precision = Precision::Auto;
  double compression = -1;  ///< Negative to choose.
};

/// The parameter list, parsed.
struct SolverOptions {
  Preset preset = Preset::Default;
  std::string strategy = "Auto";
  double memoryBudget = 0;  ///< Megabytes on each rank; 0 to choose.
  std::string scratchFolder;
  bool leastSquares = false;
  double damping = 0;
  bool heapReserve = false;
  Reuse reuse = Reuse::Auto;
  ScalingType scaling = ScalingType::Equilibrate;
  ScalingEffort scalingEffort = ScalingEffort::Auto;
  PartitionOptions partition;
  double replication = -1;  ///< Negative to choose.
  ProjectionOptions projection;
  IterationOptions iteration;
  int sweeps = 0;

  /// Whatever the matrix's shape. A tall system is solved by least squares without being asked.
  bool asksForLeastSquares() const { return leastSquares || damping > 0; }
  bool pinsStrategy() const { return strategy != "Auto"; }
  /// That value of `Strategy` fixes the number of blocks, for systems of any shape.
  bool pinsOneBlock() const { return strategy == "One Block"; }
};

/// The earliest stage that a change of parameters outdates.
enum class Redo { Nothing, Iteration, Factors, Partition, Scaling };

}  // namespace Cimmino::detail
