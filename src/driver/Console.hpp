#pragma once

#include <chrono>
#include <cstdio>

#include "driver/Report.hpp"

namespace Cimmino::driver {

/// What the user sees, all from the root: a summary of a report and, on a terminal, a line of progress.
class Console {
 public:
  Console(const detail::Team& team, const Request& request);
  ~Console();
  Console(const Console&) = delete;
  Console& operator=(const Console&) = delete;

  void showProgress(const Progress& progress);
  /// One line of the summary.
  void print(const std::string& label, const std::string& line);

  void printProblem(const Json& report);
  /// Time and memory by phase, and the notes.
  void printCosts(const Json& report);

 private:
  void clearProgress();

  bool speaks_;
  std::FILE* out_;     ///< Standard error, if a file takes standard output.
  int terminal_ = -1;  ///< A descriptor for the progress.
  bool progressShown_ = false;
  std::chrono::steady_clock::time_point lastShown_;
};

/// An item of a report's "plan".
std::string inWords(const Json& plan);
/// `printf` for one number.
std::string formatted(const char* format, double number);
/// "1 rank", "2 ranks".
std::string counted(long long number, const std::string& noun);

}  // namespace Cimmino::driver
