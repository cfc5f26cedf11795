#pragma once

// Planted systems: grids side by side, with weak entries between them, in a random order.

#include <numeric>
#include <random>

#include "Cimmino/partition/Partition.hpp"
#include "Cimmino/scaling/Scaling.hpp"
#include "Support.hpp"

namespace Cimmino::detail {

struct Planted {
  /// Each subsystem is a Laplacian on a square of that side. Rows and columns are shuffled apart, so that the
  /// diagonal is empty. If `isChain`, only subsystems that follow each other are coupled.
  Planted(const std::vector<int>& sides, double coupling, bool isChain = false, int rowsPerCoupling = 3) {
    std::mt19937 random(7);
    for (int k = 0; k < count(sides); ++k) {
      const int side = sides[k];
      const int first = count(subsystem);
      for (int i = 0; i < side * side; ++i) {
        entries.push_back({first + i, first + i, 4});
        for (const int j : {i % side > 0 ? i - 1 : -1, i - side}) {
          if (j >= 0) entries.insert(entries.end(), {{first + i, first + j, -1}, {first + j, first + i, -1}});
        }
        subsystem.push_back(k);
      }
    }
    n = count(subsystem);
    for (int made = 0; made < n / rowsPerCoupling;) {
      const auto i = static_cast<int>(random() % n);
      const auto j = static_cast<int>(random() % n);
      if (isChain && std::abs(subsystem[i] - subsystem[j]) != 1) continue;
      entries.push_back({i, j, 4 * coupling * (static_cast<double>(random() % 2000) / 500 - 2)});
      ++made;
    }
    std::vector<int> rowAt(n), columnAt(n);
    for (std::vector<int>* order : {&rowAt, &columnAt}) {
      std::iota(order->begin(), order->end(), 0);
      for (int i = n - 1; i > 0; --i) std::swap((*order)[i], (*order)[random() % (i + 1)]);
    }
    for (Entry& entry : entries) entry = {rowAt[entry.row], columnAt[entry.column], entry.value};
    const std::vector<int> unshuffled = subsystem;
    for (int i = 0; i < n; ++i) subsystem[rowAt[i]] = unshuffled[i];
  }

  Matrix scaled(const Team& team = world()) const {
    const Layout all = Layout::even(team, n);
    std::vector<Entry> mine;
    std::copy_if(entries.begin(), entries.end(), std::back_inserter(mine),
                 [&](const Entry& e) { return all.owns(e.row); });
    Matrix matrix = Matrix::fromEntries(all, all, std::move(mine));
    scale(matrix);
    return matrix;
  }

  Partition partition(const Layout& rows) const {
    const auto first = subsystem.begin() + rows.first();
    return {1 + *std::max_element(subsystem.begin(), subsystem.end()), {first, first + rows.local()}};
  }

  Dense dense() const {
    Dense a(n, n);
    for (const Entry& e : entries) a(static_cast<int>(e.row), static_cast<int>(e.column)) += e.value;
    return a;
  }

  int n = 0;
  std::vector<Entry> entries;
  std::vector<int> subsystem;
};

}  // namespace Cimmino::detail
