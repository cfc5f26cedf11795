#pragma once

// The automatic choices of the set-up. They follow from the matrix and the rank count, never from a clock.

#include "Cimmino/partition/BlockGraph.hpp"
#include "Cimmino/pipeline/Settings.hpp"

namespace Cimmino::detail {

/// The largest block that is chosen at first. In 3D, larger ones lose in time per iteration what they gain in
/// iterations, and take more memory.
constexpr Id rowsPerBlock = 4000;

/// What a few Lanczos steps on `B^T B` show of its spectrum.
enum class Conditioning {
  Good,  ///< Any blocks converge quickly.
  Fair,  ///< Weak blocks converge in about the time that strong ones take to set up.
  Poor
};
Conditioning probeConditioning(const Matrix& scaled);

/// The flops up to which one LU factorization beats any iteration; 0 if the matrix is not to be gathered.
double directFlopLimit(const Matrix& scaled, const Settings& settings);

/// The paper's rule: 10,000 rows a block, and 20,000 from 100,000 rows on.
int paperBlockCount(Id rows);
/// A multiple of the rank count, and at least 2.
int chooseBlockCount(const Layout& rows);

double chooseReplication(const BlockGraph& blocks);
/// It is 0 unless dropping pays.
double chooseDropTolerance(const BlockGraph& blocks, Conditioning conditioning);
/// Whether blocks with that mean of `1 / sigma^2` converge about as soon with one column as with several.
bool areMild(double meanInverseSquare);

}  // namespace Cimmino::detail
