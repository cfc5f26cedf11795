#pragma once

#include "Cimmino/linalg/Panel.hpp"
#include "Cimmino/parallel/Team.hpp"

namespace Cimmino::detail {

/// The norms of one column. None overflows unless its value does; all are infinite if an entry is NaN.
struct Norms {
  double one = 0;
  double two = 0;
  double max = 0;
};
std::vector<Norms> columnNorms(const Team& team, const Panel& panel);

/// Zero for 0 / 0, and infinite where the quotient is not to be trusted.
double ratio(double a, double b);

}  // namespace Cimmino::detail
