#pragma once

#include <string>
#include <vector>

namespace Cimmino::driver {

/// What the user asked for. A path that was not given is empty.
struct Request {
  std::string command;
  std::vector<std::string> matrices;  ///< Only `compare` takes several.
  std::string rightHandSide, guess, partition, parameters, output, report;
  std::string coordinates, fields, nearNullSpace, nullSpace, gradient;
  std::vector<std::string> settings;  ///< "Path=Value", in rising priority.
  bool quiet = false;
  bool transpose = false;
  bool symmetric = false;  ///< Whether the matrix file holds one triangle.
  int ranks = 0;           ///< Without a launcher; 0 for as many as pay.

  int denseLimit = 4000;
  std::vector<std::string> methods{"Uniform", "Hypergraph", "RIP"};
  int seeds = 5;

  std::string help;  ///< If not empty, print this and do nothing else.
};

/// Throws `InputError` for bad usage.
Request parseCommandLine(int argc, const char* const* argv);

}  // namespace Cimmino::driver
