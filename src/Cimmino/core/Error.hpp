#pragma once

#include <stdexcept>

namespace Cimmino {

/// Any failure of a collective call. Every rank throws it, with the same message.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A failure that lies in the matrix, the vectors or the parameters.
class InputError : public Error {
 public:
  using Error::Error;
};

/// A square matrix has an empty row or column that leaves the system without a solution, or the matrix
/// without a preconditioner. Or it is singular, and the chosen direct solver cannot take it.
class SingularError : public InputError {
 public:
  using InputError::InputError;
};

}  // namespace Cimmino
