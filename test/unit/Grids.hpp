#pragma once

// Sparse systems on grids, which are too large to be held dense.

#include "Cimmino/platform/Noise.hpp"
#include "Support.hpp"

namespace Cimmino::detail {

/// A matrix that every rank holds whole.
struct System {
  Id size;
  std::vector<Entry> entries;

  System& shift(double amount) {
    for (Id i = 0; i < size; ++i) entries.push_back({i, i, amount});
    return *this;
  }
  template <class Left, class Right>
  System& scale(Left left, Right right) {
    for (Entry& entry : entries) entry.value *= left(entry.row) * right(entry.column);
    return *this;
  }
  System& replaceRow(Id row, const std::vector<Entry>& others) {
    entries.erase(
        std::remove_if(entries.begin(), entries.end(), [=](const Entry& e) { return e.row == row; }),
        entries.end());
    entries.insert(entries.end(), others.begin(), others.end());
    return *this;
  }
  Matrix matrix(const Team& team = world()) const {
    const Layout layout = Layout::even(team, size);
    std::vector<Entry> mine;
    std::copy_if(entries.begin(), entries.end(), std::back_inserter(mine),
                 [&](const Entry& entry) { return layout.owns(entry.row); });
    return Matrix::fromEntries(layout, layout, std::move(mine));
  }
};

/// Diffusion on a square with closed sides. The conductivity jumps by `contrast` between patches, and `wind`
/// adds upwind convection.
inline System floating(Id side, double contrast = 1, double wind = 0) {
  System system{side * side, {}};
  for (Id i = 0; i < system.size; ++i) {
    const double k = noise(0, i % side / 9 + side * (i / side / 9)) > 0 ? contrast : 1;
    for (const Id j : {i + 1, i + side}) {
      if (j >= system.size || (j == i + 1 && j % side == 0)) continue;
      system.entries.insert(system.entries.end(),
                            {{i, i, k}, {i, j, -k}, {j, j, k + wind}, {j, i, -k - wind}});
    }
  }
  return system;
}

/// Diffusion and upwind convection by an eddy of that speed, on a square with open sides.
inline System recirculating(Id side, double speed) {
  System system{side * side, {}};
  std::vector<Entry>& entries = system.entries;
  const double h = 2 / static_cast<double>(side);
  for (Id row = 0; row < system.size; ++row) {
    const Id i = row / side, j = row % side;
    const double x = h * static_cast<double>(i) - 1, y = h * static_cast<double>(j) - 1;
    const double u = speed * y * (1 - x * x), v = -speed * x * (1 - y * y);
    entries.push_back({row, row, 4 + std::abs(u) + std::abs(v)});
    if (i > 0) entries.push_back({row, row - side, -1 - std::max(u, 0.0)});
    if (i + 1 < side) entries.push_back({row, row + side, -1 + std::min(u, 0.0)});
    if (j > 0) entries.push_back({row, row - 1, -1 - std::max(v, 0.0)});
    if (j + 1 < side) entries.push_back({row, row + 1, -1 + std::min(v, 0.0)});
  }
  return system;
}

/// As `floating`, with the first side open.
inline System held(Id side, double contrast = 1, double wind = 0, double penalty = 2) {
  System system = floating(side, contrast, wind);
  for (Id i = 0; i < side; ++i) system.entries.push_back({i, i, penalty});
  return system;
}

/// The mass matrix of trilinear elements on a cube. Its entries are positive, and its diagonal is not
/// dominant.
inline System mass(Id side) {
  System system{side * side * side, {}};
  for (Id i = 0; i < system.size; ++i) {
    for (int corner = 0; corner < 27; ++corner) {
      Id j = i;
      double value = 1;
      for (Id stride = 1, digits = corner; stride < system.size; stride *= side, digits /= 3) {
        const Id step = digits % 3 - 1, place = i / stride % side + step;
        value *= place < 0 || place == side ? 0 : step == 0 ? 4 : 1;
        j += step * stride;
      }
      if (value != 0) system.entries.push_back({i, j, value});
    }
  }
  return system;
}

/// The seven-point Laplacian on a cube with open sides, and central convection along the first axis.
inline System cube(Id side, double wind = 0) {
  System system{side * side * side, {}};
  for (Id i = 0; i < system.size; ++i) {
    system.entries.push_back({i, i, 6});
    for (Id stride = 1; stride < system.size; stride *= side) {
      const double drift = stride == 1 ? wind : 0;
      if (i / stride % side > 0)
        system.entries.insert(system.entries.end(),
                              {{i, i - stride, -1 - drift}, {i - stride, i, -1 + drift}});
    }
  }
  return system;
}

}  // namespace Cimmino::detail
