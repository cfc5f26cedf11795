#include "Cimmino/io/Gallery.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "Cimmino/linalg/RowBuilder.hpp"
#include "Cimmino/platform/Noise.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {
namespace {

constexpr std::string_view prefix = "gallery:";

/// `-Laplace(u) + c exp(xyz) (u_x + u_y - u_z) - k^2 u` on the unit square or cube with zero boundary values,
/// by central differences, times h^2. In two dimensions the flow is `c exp(xy) (u_x - u_y)`.
struct Grid {
  int dimensions;
  Id side;
  double convection;
  double khSquared;

  void addRow(Id row, RowBuilder& entries) const {
    const double h = 1 / static_cast<double>(side + 1);
    const std::array<Id, 3> step{1, side, dimensions == 3 ? side * side : 0};
    double product = 1;
    for (int d = 0; d < dimensions; ++d) product *= h * static_cast<double>(row / step[d] % side + 1);
    entries.add(row, 2 * dimensions - khSquared);
    for (int d = 0; d < dimensions; ++d) {
      const double flow = (d + 1 == dimensions ? -1 : 1) * convection * std::exp(product) * h / 2;
      const Id at = row / step[d] % side;
      if (at > 0) entries.add(row - step[d], -1 - flow);
      if (at + 1 < side) entries.add(row + step[d], -1 + flow);
    }
  }
};

/// A ladder of conductances four decades apart, with controlled sources between nearby nodes. The last few
/// nodes are supply rails, which touch every other node between them.
struct Circuit {
  Id nodes;

  Id rails() const { return std::min<Id>(4, nodes / 8); }
  static double conductance(int kind, Id where) { return std::pow(10, 2 * noise(kind, where)); }

  void addRow(Id row, RowBuilder& entries) const {
    constexpr double leak = 1e-2;
    const Id inner = nodes - rails();
    const auto connect = [&](Id other, double g) {
      entries.add(row, g);
      entries.add(other, -g);
    };
    entries.add(row, row < inner ? leak : 1);
    if (row >= inner) {
      for (Id node = row - inner; node < inner; node += rails()) connect(node, leak * conductance(0, node));
      return;
    }
    if (rails() > 0) connect(inner + row % rails(), leak * conductance(0, row));
    for (const int reach : {1, 7}) {
      if (row >= reach) connect(row - reach, conductance(reach, row - reach));
      if (row + reach < inner) connect(row + reach, conductance(reach, row));
    }
    const Id control = row + static_cast<Id>(40 * noise(2, row));
    if (control >= 0 && control < inner && control != row) connect(control, conductance(3, row) / 4);
  }
};

/// One part of `-Laplace(u) - k^2 u` on the unit cube, times h^2, with `du/dn = i k u` on the boundary, which
/// lets waves out.
struct Scatter {
  Id side;
  bool imaginary;

  void addRow(Id row, RowBuilder& entries) const {
    constexpr double kh = 0.6283185307179586;  // Ten points to a wavelength.
    int neighbours = 0;
    for (const Id step : {Id{1}, side, side * side}) {
      for (const Id way : {-1, 1}) {
        const Id at = row / step % side + way;
        if (at < 0 || at == side) continue;
        ++neighbours;
        if (!imaginary) entries.add(row + way * step, -1);
      }
    }
    if (!imaginary) entries.add(row, neighbours - kh * kh);
    if (imaginary && neighbours < 6) entries.add(row, -kh * (6 - neighbours));
  }
};

/// Parallel rays through an image of unit pixels: `2 side` directions, each with `3 side / 2` rays that span
/// its shadow. A ray takes from the two pixels nearest to it in each row or column that it crosses (Joseph's
/// method).
struct Tomography {
  Id side;

  Id rays() const { return (3 * side + 1) / 2; }
  Id rows() const { return 2 * side * rays(); }

  void addRow(Id row, RowBuilder& entries) const {
    const auto n = static_cast<double>(side);
    const Id direction = row / rays();
    const double angle = std::acos(-1.0) * (static_cast<double>(direction) + 0.5) / (2 * n);
    const bool isSteep = std::abs(std::cos(angle)) > std::abs(std::sin(angle));
    const double across = isSteep ? std::cos(angle) : std::sin(angle);
    const double along = isSteep ? std::sin(angle) : std::cos(angle);
    const double offset = n * (std::abs(across) + std::abs(along)) *
                          ((static_cast<double>(row % rays()) + 0.5) / static_cast<double>(rays()) - 0.5);
    for (Id line = 0; line < side; ++line) {
      const double at = (offset - along * (static_cast<double>(line) - (n - 1) / 2)) / across + (n - 1) / 2;
      const auto below = static_cast<Id>(std::floor(at));
      for (Id pixel = std::max<Id>(below, 0); pixel <= std::min(below + 1, side - 1); ++pixel) {
        entries.add(isSteep ? line * side + pixel : pixel * side + line,
                    (1 - std::abs(at - static_cast<double>(pixel))) / std::abs(across));
      }
    }
  }
};

template <class Problem>
Matrix build(const Team& team, Id m, Id n, std::size_t entriesPerRow, const Problem& problem) {
  const Layout rows = Layout::even(team, m);
  RowBuilder builder(rows, Layout::even(team, n), entriesPerRow * rows.local());
  for (int i = 0; i < rows.local(); ++i) {
    problem.addRow(rows.first() + i, builder);
    builder.endRow();
  }
  return builder.finish();
}

}  // namespace

bool isGalleryName(const std::string& name) { return name.rfind(prefix, 0) == 0; }

MatrixFile generate(const Team& team, const std::string& name) {
  const std::string problem = lowered(name.substr(isGalleryName(name) ? prefix.size() : 0));
  const std::size_t colon = std::min(problem.find(':'), problem.size());
  const std::string kind = problem.substr(0, colon);
  const bool helmholtz = kind == "helmholtz2d" || kind == "helmholtz3d" || kind == "helmholtz";
  if (!helmholtz && kind != "convection2d" && kind != "convection3d" && kind != "circuit" &&
      kind != "tomography" && kind != "scatter3d") {
    throw InputError(text("\"", name, "\" is not a generated problem; those are ", galleryNames));
  }
  const int dimensions = kind == "circuit" ? 1 : kind.find("3d") != std::string::npos ? 3 : 2;
  const double size = parseNumber(problem.substr(std::min(colon + 1, problem.size()))).value_or(0);
  if (!(size >= 1) || size != std::floor(size)) {
    throw InputError(text("\"", name, "\" must end in a size from 1 up, as in ", prefix, kind, ":40"));
  }
  const double rows = (kind == "tomography" ? 3.01 : 1) * std::pow(size, dimensions);
  if (rows / team.size() > std::numeric_limits<int>::max()) {
    throw InputError(
        text("\"", name, "\" has ", rows, " rows, and a rank can hold 2147483647; use more ranks"));
  }
  const Id n = std::llround(std::pow(size, dimensions));
  const auto side = static_cast<Id>(size);
  if (kind == "circuit") return {build(team, n, n, 13, Circuit{n})};
  if (kind == "tomography") return {build(team, Tomography{side}.rows(), n, 3 * side / 2, Tomography{side})};
  if (kind == "scatter3d")
    return {build(team, n, n, 7, Scatter{side, false}), build(team, n, n, 1, Scatter{side, true})};
  // Twenty points to a wavelength.
  constexpr double kh = 0.3141592653589793;
  return {build(team, n, n, 7, Grid{dimensions, side, helmholtz ? 5.0 : 1000.0, helmholtz ? kh * kh : 0})};
}

}  // namespace Cimmino::detail
