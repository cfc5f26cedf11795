#pragma once

// Reads files on the root and streams their entries to the ranks in bounded pieces. Formats are recognized
// by content. All calls are collective, and belong inside `Team::together`.

#include "Cimmino/io/EntryReader.hpp"
#include "Cimmino/linalg/Panel.hpp"

namespace Cimmino::detail {

/// Called on the root only.
using Opener = std::function<Source()>;
/// The path may end in the name of an array, as in `model.mat:K`. The parts that hypre's ranks write,
/// `A.00000` and so on, are joined.
Opener opening(const std::string& path);

struct Vectors {
  Panel real;
  std::optional<Panel> imaginary = {};
  std::vector<std::string> notes = {};  ///< On the root.
};

struct MatrixFile {
  Matrix matrix;  ///< With rows and columns dealt evenly.
  std::optional<Matrix> imaginary = {};
  std::optional<Vectors> rightHandSide = {};  ///< If one was wanted, and the file has one.
  std::vector<std::string> notes = {};        ///< On the root.
};

/// With `mirrors`, the file holds one triangle of a symmetric matrix.
MatrixFile readMatrix(const Team& team, const Opener& open, bool wantRightHandSide, bool mirrors = false);
Vectors readVectors(const Layout& rows, const Opener& open, Role role = Role::RightHandSide);
std::vector<int> readPartition(const Layout& rows, const Opener& open);

}  // namespace Cimmino::detail
