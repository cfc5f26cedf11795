#include "driver/Console.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <cstdio>

#include "Cimmino/platform/Text.hpp"

namespace Cimmino::driver {

using detail::text;

std::string formatted(const char* format, double number) {
  std::array<char, 400> digits{};
  std::snprintf(digits.data(), digits.size(), format, number);
  return digits.data();
}

std::string counted(long long number, const std::string& noun) {
  return text(number, " ", noun, number == 1 ? "" : "s");
}

std::string inWords(const Json& plan) {
  const auto word = [&](const char* key) { return plan[key].get<std::string>(); };
  const bool isOfBlocks = word("method").find("blocks") != std::string::npos;
  const std::string method = !isOfBlocks          ? word("method")
                             : plan["blocks"] > 1 ? text(plan["blocks"], " ", word("method"))
                                                  : "one block";
  return text(plan["form"] == "Sweep" ? text("sweeps on ", counted(plan["blocks"], "block"))
                                      : text(method, ", ", word("form")),
              ", ", detail::lowered(word("precision")), " precision",
              plan["compression"] > 0 ? text(", compression ", plan["compression"].get<double>()) : "");
}

Console::Console(const detail::Team& team, const Request& request)
    : speaks_(team.isRoot() && !request.quiet),
      out_(request.output == "-" || request.report == "-" ? stderr : stdout) {
  // mpiexec gives its ranks a terminal for their output even when its own goes to a file, and a pipe for
  // their errors even when its own go to a terminal, and may hold back a part of a line. So there progress
  // goes straight to the launcher's terminal.
  std::array<char, 64> target{};
  const bool launched =
      std::getenv("OMPI_COMM_WORLD_RANK") != nullptr &&
      readlink(text("/proc/", getppid(), "/fd/2").c_str(), target.data(), target.size() - 1) > 0;
  const std::string_view device = target.data();
  if (speaks_ && !launched && isatty(STDERR_FILENO) != 0) terminal_ = dup(STDERR_FILENO);
  if (speaks_ && (device.rfind("/dev/pts/", 0) == 0 || device.rfind("/dev/tty", 0) == 0))
    terminal_ = open(target.data(), O_WRONLY | O_NOCTTY);
}

Console::~Console() {
  clearProgress();
  if (terminal_ >= 0) close(terminal_);
}

void Console::showProgress(const Progress& progress) {
  if (terminal_ < 0) return;
  const auto now = std::chrono::steady_clock::now();
  if (progress.iteration > 0 && now - lastShown_ < std::chrono::milliseconds(100)) return;
  lastShown_ = now;
  const std::string detail =
      progress.iteration > 0 ? text(" ", progress.iteration, formatted(", at %.1e", progress.value)) : "";
  dprintf(terminal_, "\r\033[K%s%s ...", progress.phase.c_str(), detail.c_str());
  progressShown_ = true;
}

void Console::clearProgress() {
  if (std::exchange(progressShown_, false)) dprintf(terminal_, "\r\033[K");
}

void Console::print(const std::string& label, const std::string& line) {
  if (!speaks_) return;
  clearProgress();
  std::fprintf(out_, "%-11s %s\n", label.c_str(), line.c_str());
  std::fflush(out_);
}

void Console::printProblem(const Json& report) {
  print("matrix",
        text(report["matrix"].get<std::string>(), ": ", report["n"], " x ", report["n_columns"], ", ",
             report["complex"] == true ? "complex, whose real form has " : "", report["nnz"], " entries"));
  std::string blocks = text(report["blocks"], " on ", counted(report["ranks"], "rank"));
  if (report["blocks"] > 1 && (report["inter_block_inner_product"] > 0 || !report.contains("forms") ||
                               !report["forms"].contains("sweep"))) {
    blocks += text(", by ", report["parameters"]["Partition"]["Method"].get<std::string>(),
                   ", inter-block inner product ", formatted("%.4g", report["inter_block_inner_product"]));
  }
  print("blocks", blocks);
  if (!report.contains("forms")) return;
  for (const Json& plan : report["plan"]) {
    print("plan", inWords(plan) + (plan["outcome"] == "in use"
                                       ? ""
                                       : text(": left after ", counted(plan["iterations"], "iteration"),
                                              ", as it ", plan["outcome"].get<std::string>())));
  }
  if (report["forms"].contains("sweep")) return;
  std::string forms;
  for (const auto& [key, name] :
       {std::pair{"gram", " Gram, "}, {"augmented", " augmented, "}, {"lu", " LU, "}}) {
    if (report["forms"][key] > 0) forms += text(report["forms"][key], name);
  }
  print("factors", text(forms, formatted("%.3g", report["factor_entries"]), " entries, ",
                        counted(report["replicated_rows"], "replicated row")));
}

void Console::printCosts(const Json& report) {
  std::string names, seconds, memory;
  for (const auto& [phase, time] : report["seconds"].items()) {
    const double peak = report["peak_memory_mb_by_phase"].value(phase, 0.0);
    if (phase != "total" && peak == 0) continue;
    names += std::string(10 - phase.size(), ' ') + phase;
    seconds += formatted("%10.3f", time);
    memory += peak > 0 ? formatted("%10.0f", peak) : "";
  }
  print("phase", names);
  print("seconds", seconds);
  print("peak MB", memory);
  for (const auto& note : report["notes"]) print("note", note);
}

}  // namespace Cimmino::driver
