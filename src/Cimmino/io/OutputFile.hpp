#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace Cimmino::detail {

/// A file that appears whole or not at all: it is written beside its place, and renamed by `commit`.
/// A device or a pipe is written directly, and "-" is standard output. A name that ends in .gz gets gzip.
class OutputFile {
 public:
  explicit OutputFile(const std::string& path);
  ~OutputFile();
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  void write(std::string_view bytes);
  void commit();

 private:
  [[noreturn]] void fail() const;
  void writePlain(std::string_view bytes);

  std::string name_;
  std::filesystem::path target_;
  std::string temporary_;
  int descriptor_ = -1;
};

inline bool isStandardOutput(const std::string& path) { return path == "-" || path == "/dev/stdout"; }

/// Refuses outputs that cannot be written, or that are inputs or each other. Empty paths are skipped.
void checkOutputs(const std::vector<std::string>& outputs, const std::vector<std::string>& inputs);

}  // namespace Cimmino::detail
