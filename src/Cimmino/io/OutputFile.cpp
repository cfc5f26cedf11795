#include "Cimmino/io/OutputFile.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

#include "Cimmino/core/Basics.hpp"
#include "Cimmino/core/Error.hpp"

namespace Cimmino::detail {
namespace {

namespace fs = std::filesystem;

bool isStream(const std::string& path) {
  std::error_code ignored;
  return fs::is_other(path, ignored) || path == "/dev/stdout" || path == "/dev/stderr";
}

/// Where a path leads, through links, whether or not a file is there yet.
fs::path resolved(const std::string& path) {
  constexpr int mostLinks = 40;
  std::error_code ignored;
  fs::path place = fs::absolute(path, ignored);
  for (int k = 0; k < mostLinks && fs::is_symlink(place, ignored); ++k) {
    place = place.parent_path() / fs::read_symlink(place, ignored);
  }
  const fs::path canonical = fs::weakly_canonical(place, ignored);
  return canonical.empty() ? place : canonical;
}

bool sameFile(const std::string& a, const std::string& b) {
  std::error_code ignored;
  return !b.empty() && (fs::equivalent(a, b, ignored) || resolved(a) == resolved(b));
}

}  // namespace

OutputFile::OutputFile(const std::string& path) : name_(path), target_(resolved(path)) {
  if (isStream(path)) {
    descriptor_ = open(path.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC);
    if (descriptor_ < 0) fail();
    return;
  }
  struct stat old {};
  const bool exists = stat(target_.c_str(), &old) == 0;
  if (exists && S_ISDIR(old.st_mode)) errno = EISDIR;
  if (exists ? S_ISDIR(old.st_mode) || access(target_.c_str(), W_OK) != 0 : errno != ENOENT) fail();
  for (int attempt = 0; descriptor_ < 0; ++attempt) {
    const fs::path name = target_.parent_path() / text(".cimmino-", getpid(), "-", attempt, ".tmp");
    descriptor_ = open(name.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (descriptor_ < 0 && errno != EEXIST) fail();
    if (descriptor_ >= 0) temporary_ = name;
  }
  if (exists) fchmod(descriptor_, old.st_mode);
}

OutputFile::~OutputFile() {
  if (descriptor_ >= 0) close(descriptor_);
  if (!temporary_.empty()) unlink(temporary_.c_str());
}

void OutputFile::fail() const { throw Error(text(name_, ": cannot be written: ", std::strerror(errno))); }

void OutputFile::write(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(descriptor_, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) fail();
    bytes.remove_prefix(std::max<ssize_t>(written, 0));
  }
}

void OutputFile::commit() {
  if (!temporary_.empty() && fsync(descriptor_) != 0) fail();
  if (close(std::exchange(descriptor_, -1)) != 0) fail();
  if (!temporary_.empty() && rename(temporary_.c_str(), target_.c_str()) != 0) fail();
  temporary_.clear();
}

void checkOutputs(const std::vector<std::string>& outputs, const std::vector<std::string>& inputs) {
  for (auto output = outputs.begin(); output != outputs.end(); ++output) {
    if (output->empty() || isStream(*output)) continue;
    const auto isIt = [&](const std::string& other) { return sameFile(*output, other); };
    if (std::any_of(inputs.begin(), inputs.end(), isIt)) {
      throw InputError(*output + ": is an input, and would be overwritten; choose another name");
    }
    if (std::any_of(outputs.begin(), output, isIt)) throw InputError(*output + ": is named for two outputs");
    try {
      const OutputFile trial(*output);
    } catch (const Error& error) {
      throw InputError(error.what());
    }
  }
}

}  // namespace Cimmino::detail
