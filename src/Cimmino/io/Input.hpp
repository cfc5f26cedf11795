#pragma once

// Reads files on the root and streams their entries to the ranks in bounded pieces. Formats are recognized
// by content. All calls are collective, and belong inside `Team::together`.

#include "Cimmino/core/Panel.hpp"
#include "Cimmino/io/EntryReader.hpp"

namespace Cimmino::detail {

/// Called on the root only.
using Opener = std::function<Source()>;
Opener opening(const std::string& path);

struct MatrixFile {
  Matrix matrix;                       ///< Square, with rows dealt evenly.
  std::optional<Panel> rightHandSide;  ///< If one was wanted, and the file has one.
  std::vector<std::string> notes;      ///< On the root.
};

MatrixFile readMatrix(const Team& team, const Opener& open, bool wantRightHandSide);
Panel readVectors(const Layout& rows, const Opener& open);
std::vector<int> readPartition(const Layout& rows, const Opener& open);

}  // namespace Cimmino::detail
