#include "Cimmino/io/Gallery.hpp"

#include <array>
#include <cmath>

#include "Cimmino/core/Text.hpp"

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

  void addRow(Id row, std::vector<Entry>& entries) const {
    const double h = 1 / static_cast<double>(side + 1);
    const std::array<Id, 3> step{1, side, dimensions == 3 ? side * side : 0};
    double product = 1;
    for (int d = 0; d < dimensions; ++d) product *= h * static_cast<double>(row / step[d] % side + 1);
    entries.push_back({row, row, 2 * dimensions - khSquared});
    for (int d = 0; d < dimensions; ++d) {
      const double flow = (d + 1 == dimensions ? -1 : 1) * convection * std::exp(product) * h / 2;
      const Id at = row / step[d] % side;
      if (at > 0) entries.push_back({row, row - step[d], -1 - flow});
      if (at + 1 < side) entries.push_back({row, row + step[d], -1 + flow});
    }
  }
};

/// A ladder of conductances four decades apart, with controlled sources between nearby nodes. The last few
/// nodes are supply rails, which touch every other node between them.
struct Circuit {
  Id nodes;

  Id rails() const { return std::min<Id>(4, nodes / 8); }
  static double conductance(int kind, Id where) { return std::pow(10, 2 * noise(kind, where)); }

  void addRow(Id row, std::vector<Entry>& entries) const {
    constexpr double leak = 1e-2;
    const Id inner = nodes - rails();
    const auto connect = [&](Id other, double g) {
      entries.push_back({row, row, g});
      entries.push_back({row, other, -g});
    };
    entries.push_back({row, row, row < inner ? leak : 1});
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

template <class Problem>
Matrix build(const Team& team, Id n, const Problem& problem) {
  const Layout rows = Layout::even(team, n);
  std::vector<Entry> entries;
  entries.reserve(7 * static_cast<std::size_t>(rows.local()));
  for (int i = 0; i < rows.local(); ++i) problem.addRow(rows.first() + i, entries);
  return Matrix::fromEntries(rows, rows, std::move(entries));
}

}  // namespace

bool isGalleryName(const std::string& name) { return name.rfind(prefix, 0) == 0; }

Matrix generate(const Team& team, const std::string& name) {
  const std::string problem = lowered(name.substr(isGalleryName(name) ? prefix.size() : 0));
  const std::size_t colon = std::min(problem.find(':'), problem.size());
  const std::string kind = problem.substr(0, colon);
  const bool helmholtz = kind == "helmholtz2d" || kind == "helmholtz3d" || kind == "helmholtz";
  if (!helmholtz && kind != "convection2d" && kind != "convection3d" && kind != "circuit") {
    throw InputError(text("\"", name,
                          "\" is not a generated problem; those are convection2d:N, convection3d:N, ",
                          "helmholtz2d:N, helmholtz3d:N and circuit:N"));
  }
  const int dimensions = kind == "circuit" ? 1 : kind.find("3d") != std::string::npos ? 3 : 2;
  const double size = parseNumber(problem.substr(std::min(colon + 1, problem.size()))).value_or(0);
  if (!(size >= 1) || size != std::floor(size)) {
    throw InputError(text("\"", name, "\" must end in a size from 1 up, as in ", prefix, kind, ":40"));
  }
  const double rows = std::pow(size, dimensions);
  if (rows / team.size() > std::numeric_limits<int>::max()) {
    throw InputError(
        text("\"", name, "\" has ", rows, " rows, and a rank can hold 2147483647; use more ranks"));
  }
  const Id n = std::llround(rows);
  if (kind == "circuit") return build(team, n, Circuit{n});
  // Twenty points to a wavelength.
  constexpr double kh = 0.3141592653589793;
  return build(team, n,
               Grid{dimensions, static_cast<Id>(size), helmholtz ? 5.0 : 1000.0, helmholtz ? kh * kh : 0});
}

}  // namespace Cimmino::detail
