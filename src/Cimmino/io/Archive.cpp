#include "Cimmino/io/Archive.hpp"

#include <archive.h>
#include <archive_entry.h>

#include <filesystem>
#include <memory>

#include "Cimmino/io/Place.hpp"

namespace Cimmino::detail {
namespace {

/// libarchive's tar reader on a source. It is not given the gzip layer, whose checksum it would not verify.
class TarReader {
 public:
  explicit TarReader(const Source& source)
      : place_(source.name),
        in_(source.open()),
        buffer_(1U << 16U),
        archive_(archive_read_new(), archive_read_free) {
    if (!archive_) throw std::bad_alloc();
    archive_read_support_format_tar(archive_.get());
    check(archive_read_open(archive_.get(), this, nullptr, supply, nullptr));
  }

  /// The next member's path, which is empty unless it is a regular file.
  std::optional<std::string> next() {
    archive_entry* entry = nullptr;
    if (check(archive_read_next_header(archive_.get(), &entry)) == ARCHIVE_EOF) return std::nullopt;
    const char* path = archive_entry_pathname(entry);
    const bool plain = archive_entry_filetype(entry) == AE_IFREG && archive_entry_sparse_count(entry) == 0;
    return path != nullptr && plain ? path : "";
  }

  std::size_t read(char* out, std::size_t size) {
    std::size_t got = 0;
    while (got < size) {
      const la_ssize_t more = check(archive_read_data(archive_.get(), out + got, size - got));
      if (more <= 0) break;
      got += more;
    }
    return got;
  }

  /// Reads to the end, where the checksum is.
  void drain() {
    while (in_(buffer_.data(), buffer_.size()) > 0) {
    }
  }

 private:
  static la_ssize_t supply(archive* /*archive*/, void* self, const void** bytes) {
    auto& reader = *static_cast<TarReader*>(self);
    *bytes = reader.buffer_.data();
    try {
      return static_cast<la_ssize_t>(reader.in_(reader.buffer_.data(), reader.buffer_.size()));
    } catch (...) {
      reader.failure_ = std::current_exception();
      return ARCHIVE_FATAL;
    }
  }

  la_ssize_t check(la_ssize_t code) const {
    if (failure_) std::rethrow_exception(failure_);
    if (code >= 0 || code == ARCHIVE_WARN) return code;
    const char* cause = archive_error_string(archive_.get());
    place_.fail("the tar archive is damaged: ", cause != nullptr ? cause : "it cannot be read");
  }

  Place place_;
  ByteStream in_;
  std::vector<char> buffer_;
  std::exception_ptr failure_;
  std::unique_ptr<archive, int (*)(archive*)> archive_;
};

Source member(const Source& tar, const std::string& path) {
  const auto open = [=]() -> ByteStream {
    const auto reader = std::make_shared<TarReader>(tar);
    for (auto at = reader->next(); at != path; at = reader->next()) {
      if (!at) Place(tar.name).fail("changed while it was being read");
    }
    return [reader](char* out, std::size_t size) { return reader->read(out, size); };
  };
  return {text(tar.name, "(", path, ")"), open, tar.mostBytes};
}

}  // namespace

std::optional<std::vector<ArchiveMember>> archiveMembers(const Source& source) {
  constexpr std::size_t magicAt = 257;
  const std::string start = head(source, 512);
  if (start.size() < 512 || start.compare(magicAt, 5, "ustar") != 0 ||
      start.find('\0') == std::string::npos) {
    return std::nullopt;
  }

  std::vector<std::filesystem::path> files;
  TarReader reader(source);
  while (const auto next = reader.next()) {
    const std::filesystem::path path = *next;
    const bool matrixLike =
        path.extension() == ".mtx" || path.extension() == ".rb" || path.extension() == ".rua";
    if (matrixLike && path.filename().string().front() != '.') files.push_back(path);
  }
  reader.drain();

  if (files.empty()) Place(source.name).fail("the archive holds no NAME/NAME.mtx");
  constexpr std::size_t mostFiles = 2000;
  if (files.size() > mostFiles) Place(source.name).fail("the archive holds too many matrices; unpack it");

  // The matrix is the one named as its folder is, or else the one whose name begins all the others'.
  std::vector<std::filesystem::path> matrices;
  std::copy_if(files.begin(), files.end(), std::back_inserter(matrices),
               [](const auto& p) { return p.stem() == p.parent_path().filename(); });
  if (matrices.empty()) {
    std::copy_if(files.begin(), files.end(), std::back_inserter(matrices), [&](const auto& p) {
      return std::all_of(files.begin(), files.end(), [&](const auto& other) {
        return other == p || other.stem().string().rfind(p.stem().string() + "_", 0) == 0;
      });
    });
  }

  std::vector<ArchiveMember> members;
  for (const std::filesystem::path& path : files) {
    const auto isMatrixWith = [&](const char* ending) {
      return matrices.size() == 1 &&
             path == matrices[0].parent_path() / (matrices[0].stem().string() + ending);
    };
    const bool isUnique = std::count_if(files.begin(), files.end(),
                                        [&](const auto& p) { return p.stem() == path.stem(); }) == 1;
    members.push_back({isUnique ? path.stem() : path, member(source, path),
                       matrices.size() == 1 && path == matrices[0] ? "A"
                       : isMatrixWith("_b.mtx")                    ? "b"
                       : isMatrixWith("_x.mtx")                    ? "x"
                                                                   : ""});
  }
  return members;
}

std::map<std::string, std::string> zipMembers(const Source& source) {
  const std::string bytes = contentOf(source);
  const std::unique_ptr<archive, int (*)(archive*)> zip(archive_read_new(), archive_read_free);
  if (!zip) throw std::bad_alloc();
  const auto check = [&](la_ssize_t code) {
    if (code >= 0) return code;
    const char* cause = archive_error_string(zip.get());
    Place(source.name)
        .fail("the zip file is damaged: ", trimmed(cause != nullptr ? cause : "it cannot be read"));
  };
  archive_read_support_format_zip(zip.get());
  check(archive_read_open_memory(zip.get(), bytes.data(), bytes.size()));
  std::map<std::string, std::string> members;
  std::vector<char> buffer(1U << 16U);
  double room = 1032.0 * static_cast<double>(bytes.size());  // The most that deflate can expand to.
  for (archive_entry* entry = nullptr; check(archive_read_next_header(zip.get(), &entry)) != ARCHIVE_EOF;) {
    const char* path = archive_entry_pathname(entry);
    std::string& member = members[path != nullptr ? path : ""];
    while (const la_ssize_t got = check(archive_read_data(zip.get(), buffer.data(), buffer.size()))) {
      member.append(buffer.data(), got);
      if ((room -= static_cast<double>(got)) < 0)
        Place(source.name).fail("the zip file expands beyond belief");
    }
  }
  return members;
}

}  // namespace Cimmino::detail
