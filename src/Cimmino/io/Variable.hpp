#pragma once

// Files that hold several arrays. Each format only lists them; Choice.cpp decides which one is meant.

#include <functional>
#include <string>
#include <vector>

#include "Cimmino/io/EntryReader.hpp"

namespace Cimmino::detail {

/// One array of a file. Its values are neither read nor checked until it is opened.
struct Variable {
  static constexpr Id unknown = -1;

  std::string name;  ///< As the user names it: `K`, `Problem.A`, `levels(2).A` or `parts{1}`.
  std::function<ReaderPointer()> open;
  Id rows = unknown;
  Id columns = unknown;
  bool isSparse = false;
  /// "A" or "b", where the array's place in the file says so and its name does not.
  std::string conventionalName = {};
  /// What it is, if it cannot be read, and how to save it instead. There is then no `open`.
  std::string obstacle = {};

  static Variable unreadable(std::string name, std::string obstacle) {
    return {std::move(name), {}, unknown, unknown, false, {}, std::move(obstacle)};
  }
};

using Variables = std::vector<Variable>;

/// Structures and cells may be nested this deep.
constexpr int deepestVariableNesting = 32;

/// NumPy's .npy and .npz, and SciPy's sparse matrices in the latter.
Variables numpyVariables(const Source& source);
Variables petscVariables(const Source& source);

bool isMatlab4(const Source& source);
Variables matlab4Variables(const Source& source);
/// The format of MATLAB's and Octave's `save -v6` and `save -v7`.
Variables matlab5Variables(const Source& source);
/// The format of `save -v7.3`, which is HDF5.
Variables matlab73Variables(const Source& source);

/// These take decoded text.
bool isOctaveText(const Source& source);
Variables octaveVariables(const Source& source);
bool isHarwellBoeing(const Source& source);
/// The matrix, and then its right-hand sides if it has any.
Variables harwellBoeingVariables(const Source& source);

// A choice that the user did not make is told in the reader's note, and one that has no good reason is
// refused.

/// The matrix and, if it is wanted, the `b` that is stored beside it.
Readers chooseSystem(const Source& file, const Variables& variables, bool wantRightHandSide);

/// A right-hand side or an initial guess, which should have that many rows.
ReaderPointer chooseVectors(const Source& file, const Variables& variables, Id rows, Role role);

}  // namespace Cimmino::detail
