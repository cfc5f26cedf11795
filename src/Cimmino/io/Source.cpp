#include "Cimmino/io/Source.hpp"

#include <zlib.h>

#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <vector>

#include "Cimmino/io/Place.hpp"
#include "Cimmino/io/Unicode.hpp"

namespace Cimmino::detail {
namespace {

constexpr std::size_t bufferSize = std::size_t{1} << 16U;

ByteStream openFile(const std::string& path) {
  const Place place(path);
  std::FILE* handle = std::fopen(path.c_str(), "rb");
  if (handle == nullptr) place.fail("cannot be opened: ", std::strerror(errno));
  const std::shared_ptr<std::FILE> file(handle, [](std::FILE* open) { std::fclose(open); });
  return [file, place](char* buffer, std::size_t size) {
    const std::size_t got = std::fread(buffer, 1, size, file.get());
    if (std::ferror(file.get()) != 0) place.fail("cannot be read: ", std::strerror(errno));
    return got;
  };
}

/// A gzip stream of one or more members, with their checksums verified.
class Inflater {
 public:
  explicit Inflater(const Source& source) : name_(source.name), in_(source.open()), buffer_(bufferSize) {
    constexpr int gzipOnly = 16;
    if (inflateInit2(&stream_, gzipOnly + MAX_WBITS) != Z_OK) throw std::bad_alloc();
  }
  ~Inflater() { inflateEnd(&stream_); }
  Inflater(const Inflater&) = delete;
  Inflater& operator=(const Inflater&) = delete;

  std::size_t read(char* out, std::size_t size) {
    stream_.next_out = reinterpret_cast<Bytef*>(out);
    stream_.avail_out = static_cast<uInt>(size);
    while (stream_.avail_out > 0) {
      if (stream_.avail_in == 0) {
        stream_.next_in = reinterpret_cast<Bytef*>(buffer_.data());
        stream_.avail_in = static_cast<uInt>(in_(buffer_.data(), buffer_.size()));
      }
      if (stream_.avail_in == 0 && betweenMembers_) break;
      if (stream_.avail_in == 0) damaged("it ends too soon");
      if (betweenMembers_ && *stream_.next_in == 0) {  // Padding, as tar and tapes add.
        ++stream_.next_in;
        --stream_.avail_in;
        continue;
      }
      const int code = inflate(&stream_, Z_NO_FLUSH);
      betweenMembers_ = code == Z_STREAM_END;
      if (betweenMembers_) inflateReset(&stream_);
      if (code != Z_OK && code != Z_STREAM_END) damaged(stream_.msg != nullptr ? stream_.msg : "zlib failed");
    }
    const std::size_t got = size - stream_.avail_out;
    lines_ += std::count(out, out + got, '\n');
    return got;
  }

 private:
  [[noreturn]] void damaged(const char* cause) const {
    Place(name_, lines_ + 1).fail("the gzip stream is damaged at or after this line: ", cause);
  }

  std::string name_;
  ByteStream in_;
  std::vector<char> buffer_;
  z_stream stream_{};
  bool betweenMembers_ = false;
  Id lines_ = 0;
};

ByteStream skipping(const Source& source, std::size_t bytes) {
  ByteStream in = source.open();
  std::string mark(bytes, ' ');
  in(mark.data(), bytes);
  return in;
}

ByteStream fromUtf16(ByteStream in, bool bigEndian) {
  return [in = std::move(in), bigEndian, pending = std::string(), lead = char32_t{0}](
             char* out, std::size_t size) mutable {
    std::vector<char> units(2 * size);
    for (std::size_t got = 1; pending.size() < size && got > 0;) {
      got = in(units.data(), units.size()) / 2;
      for (std::size_t k = 0; k < got; ++k) {
        const auto byte = [&](bool high) {
          return char32_t{static_cast<unsigned char>(units[2 * k + (high == bigEndian ? 0 : 1)])};
        };
        const char32_t unit = byte(true) << 8U | byte(false);
        if (unit < 0xd800 || unit > 0xdfff)
          appendUtf8(pending, unit);
        else if (unit < 0xdc00)
          lead = unit & 0x3ffU;
        else
          appendUtf8(pending, 0x10000 + (lead << 10U | (unit & 0x3ffU)));
      }
    }
    const std::size_t given = pending.copy(out, size);
    pending.erase(0, given);
    return given;
  };
}

}  // namespace

std::pair<std::string, std::string> splitVariableName(const std::string& argument) {
  std::error_code ignored;
  const std::size_t colon = argument.rfind(':');
  if (colon == std::string::npos || std::filesystem::exists(argument, ignored) ||
      !std::filesystem::exists(argument.substr(0, colon), ignored)) {
    return {argument, ""};
  }
  return {argument.substr(0, colon), argument.substr(colon + 1)};
}

Source fileSource(const std::string& path) {
  ByteStream in = openFile(path);
  std::error_code irregular;
  const auto size = std::filesystem::file_size(path, irregular);
  if (!irregular) return {path, [path] { return openFile(path); }, static_cast<double>(size)};

  constexpr std::size_t longestPipe = std::size_t{1} << 31U;
  std::string bytes;
  std::vector<char> buffer(bufferSize);
  while (const std::size_t got = in(buffer.data(), buffer.size())) {
    bytes.append(buffer.data(), got);
    if (bytes.size() > longestPipe) Place(path).fail("a pipe may give 2 GB at most; use a file");
  }
  return memorySource(path, std::move(bytes));
}

Source memorySource(std::string name, std::string bytes) {
  const auto shared = std::make_shared<const std::string>(std::move(bytes));
  const auto open = [shared]() -> ByteStream {
    return [shared, at = std::size_t{0}](char* buffer, std::size_t size) mutable {
      const std::size_t got = shared->copy(buffer, size, at);
      at += got;
      return got;
    };
  };
  return {std::move(name), open, static_cast<double>(shared->size())};
}

std::string head(const Source& source, std::size_t size) {
  std::string bytes(size, ' ');
  bytes.resize(source.open()(bytes.data(), size));
  return bytes;
}

std::string contentOf(const Source& source) {
  std::string bytes;
  std::vector<char> buffer(bufferSize);
  const ByteStream in = source.open();
  while (const std::size_t got = in(buffer.data(), buffer.size())) bytes.append(buffer.data(), got);
  return bytes;
}

Source unzipped(const Source& source) {
  const std::string start = head(source, 6);
  const auto startsWith = [&](std::string_view magic) { return start.compare(0, magic.size(), magic) == 0; };
  for (const auto& [magic, kind] :
       {std::pair{"BZh", "bzip2"}, {"\3757zXZ", "xz"}, {"\x28\xb5\x2f\xfd", "zstd"}}) {
    if (startsWith(magic)) Place(source.name).fail("is a ", kind, " file; unpack it, or use gzip");
  }
  if (!startsWith("\x1f\x8b")) return source;
  constexpr double bestRatio = 1032;
  const auto open = [source]() -> ByteStream {
    return [inflater = std::make_shared<Inflater>(source)](char* out, std::size_t size) {
      return inflater->read(out, size);
    };
  };
  return {source.name, open, bestRatio * source.mostBytes};
}

Source decoded(const Source& source) {
  const std::string start = head(source, 4);
  Source result = source;
  const bool bigMark = start.rfind("\xfe\xff", 0) == 0;
  const bool marked = bigMark || start.rfind("\xff\xfe", 0) == 0;
  const bool big = start.size() == 4 && start[0] == 0 && start[2] == 0 && start[1] != 0;
  const bool little = start.size() == 4 && start[1] == 0 && start[3] == 0 && start[0] != 0;
  if (start.rfind("\xef\xbb\xbf", 0) == 0) {
    result.open = [source] { return skipping(source, 3); };
  } else if (marked || big || little) {
    result.open = [=] { return fromUtf16(skipping(source, marked ? 2 : 0), marked ? bigMark : big); };
  }
  return result;
}

}  // namespace Cimmino::detail
