#include "Cimmino/core/Result.hpp"

#include <algorithm>
#include <ostream>

namespace Cimmino {

std::string toString(Status status) {
  switch (status) {
    case Status::Converged: return "converged";
    case Status::MaximumIterations: return "maximum iterations";
    case Status::Stagnated: return "stagnated";
    case Status::Breakdown: return "breakdown";
    case Status::Interrupted: return "interrupted";
  }
  return "unknown";
}

std::ostream& operator<<(std::ostream& out, Status status) { return out << toString(status); }

Residual Result::worst() const {
  Residual worst;
  for (const Residual& column : residuals) {
    worst.relative = std::max(worst.relative, column.relative);
    worst.scaledRelative = std::max(worst.scaledRelative, column.scaledRelative);
    worst.backwardError = std::max(worst.backwardError, column.backwardError);
    worst.normal = std::max(worst.normal, column.normal);
    worst.errorEstimate = std::max(worst.errorEstimate, column.errorEstimate);
  }
  return worst;
}

}  // namespace Cimmino
