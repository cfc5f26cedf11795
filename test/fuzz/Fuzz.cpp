// libFuzzer targets. A parser may refuse its input with an `InputError`; anything else is a fault.

#include <cmath>

#include "Cimmino/io/Formats.hpp"
#include "Cimmino/io/ParameterFile.hpp"
#include "Cimmino/io/Variable.hpp"
#include "Cimmino/parameters/Parameters.hpp"

namespace Cimmino::detail {
namespace {

void drain(const ReaderPointer& reader) {
  std::vector<FileEntry> entries;
  for (bool more = reader != nullptr; more; entries.clear()) {
    more = reader->read(entries, 1000);
    for (const auto& [row, column, value, imaginary] : entries) {
      if (row < 0 || row >= reader->rows() || column < 0 || column >= reader->columns() ||
          !std::isfinite(value) || !std::isfinite(imaginary)) {
        std::abort();
      }
    }
  }
}

void drain(const Variables& variables) {
  for (const Variable& variable : variables) {
    if (variable.open) drain(variable.open());
  }
}

void parse(std::string_view target, const Source& source) {
  if (target == "matrix_market") return drain(readMatrixMarket(source));
  if (target == "harwell_boeing") return drain(harwellBoeingVariables(source));
  if (target == "columns") {
    drain(vectorReader(source, 3));
    return drain(partitionReader(source, 3));
  }
  if (target == "triplets") return drain(readTriplets(source));
  if (target == "numpy") return drain(numpyVariables(source));
  if (target == "petsc") return drain(petscVariables(source));
  if (target == "matlab")
    return drain(isMatlab4(source) ? matlab4Variables(source) : matlab5Variables(source));
  if (target == "octave") return drain(octaveVariables(source));
  if (target == "containers") {
    if (head(unzipped(source), 10) == "MATLAB 7.3") return;  // matio's parser, not ours.
    const Readers readers = openReaders(source, true);
    drain(readers.matrix);
    return drain(readers.rightHandSide);
  }
  // What was accepted must be accepted again as it is printed.
  const std::string xml =
      toDocumentedXml(toParameterList(parseOptions(readParameters(source, checkParameters))));
  try {
    readParameters(memorySource("printed", xml), checkParameters);
  } catch (const InputError&) {
    std::abort();
  }
}

}  // namespace
}  // namespace Cimmino::detail

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  try {
    Cimmino::detail::parse(CIMMINO_FUZZ_TARGET, Cimmino::detail::memorySource("input", {data, size}));
  } catch (const Cimmino::InputError&) {
    return 0;
  }
  return 0;
}
