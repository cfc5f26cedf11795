#include "Cimmino/io/OutputFile.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <zlib.h>
#include <cerrno>

#include "Cimmino/core/Error.hpp"
#include "Cimmino/io/Source.hpp"
#include "Cimmino/platform/Integers.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {
namespace {

namespace fs = std::filesystem;

bool isStream(const std::string& path) {
  std::error_code ignored;
  return fs::is_other(path, ignored) || isStandardOutput(path) || path == "/dev/stderr";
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
    descriptor_ = path == "-" ? dup(STDOUT_FILENO) : open(path.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC);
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
  if (lowered(fs::path(name_).extension().string()) != ".gz") return writePlain(bytes);
  // A gzip file may be a sequence of members, and each piece is one.
  constexpr std::size_t piece = 1U << 24U;
  constexpr int withGzipHeader = 16;
  for (; !bytes.empty(); bytes.remove_prefix(std::min(piece, bytes.size()))) {
    std::string in(bytes.substr(0, piece));
    std::string out(compressBound(in.size()) + 32, ' ');
    z_stream stream{};
    if (deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, withGzipHeader + MAX_WBITS, 8, Z_DEFAULT_STRATEGY) !=
        Z_OK)
      throw std::bad_alloc();
    stream.next_in = reinterpret_cast<Bytef*>(in.data());
    stream.avail_in = static_cast<uInt>(in.size());
    stream.next_out = reinterpret_cast<Bytef*>(out.data());
    stream.avail_out = static_cast<uInt>(out.size());
    const int code = deflate(&stream, Z_FINISH);
    deflateEnd(&stream);
    if (code != Z_STREAM_END) throw Error(name_ + ": cannot be compressed");
    writePlain({out.data(), out.size() - stream.avail_out});
  }
}

void OutputFile::writePlain(std::string_view bytes) {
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
    if (*output == "-" && std::count(outputs.begin(), output, "-") > 0)
      throw InputError("only one output can go to standard output");
    if (output->empty() || isStream(*output)) continue;
    const auto isIt = [&](const std::string& other) { return sameFile(*output, other); };
    const auto isItsFile = [&](const std::string& input) { return isIt(splitVariableName(input).first); };
    if (std::any_of(inputs.begin(), inputs.end(), isItsFile)) {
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
