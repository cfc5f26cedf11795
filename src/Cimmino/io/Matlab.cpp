// What matio does: it reads MAT-files of version 7.3, and writes the solution.

#include <matio.h>
#include <sys/resource.h>
#include <unistd.h>
#include <array>
#include <filesystem>
#include <fstream>

#include "Cimmino/io/BinaryArray.hpp"
#include "Cimmino/io/Output.hpp"
#include "Cimmino/io/Variable.hpp"

namespace Cimmino::detail {
namespace {

using File = std::unique_ptr<mat_t, int (*)(mat_t*)>;
using Array = std::unique_ptr<matvar_t, void (*)(matvar_t*)>;

/// matio takes only a file's name.
struct TemporaryFile {
  TemporaryFile() {
    const int descriptor = mkstemp(path.data());
    if (descriptor < 0) throw Error(path + ": a temporary file cannot be made");
    close(descriptor);
  }
  ~TemporaryFile() { unlink(path.c_str()); }
  TemporaryFile(const TemporaryFile&) = delete;
  TemporaryFile& operator=(const TemporaryFile&) = delete;

  std::string path = std::filesystem::temp_directory_path() / "cimmino-XXXXXX";
};

/// Whether matio has reported an error. It returns what it could read of a damaged file.
bool complained = false;

void listenToMatio() {
  complained = false;
  Mat_LogInitFunc("cimmino", [](int level, auto* /*message*/) {
    complained = complained || level <= MATIO_LOG_LEVEL_WARNING;
  });
}

/// Bounds the address space while matio reads. HDF5 lets a file declare an array and store none of it, and
/// matio would allocate and fill it all before we can see its size.
class AllocationLimit {
 public:
  explicit AllocationLimit(double bytes) {
    double pages = 0;
    isSet_ =
        static_cast<bool>(std::ifstream("/proc/self/statm") >> pages) && getrlimit(RLIMIT_AS, &before_) == 0;
    constexpr double forLibraries = 64e6;
    const double most = pages * static_cast<double>(sysconf(_SC_PAGESIZE)) + bytes + forLibraries;
    isSet_ = isSet_ && most < static_cast<double>(before_.rlim_cur);
    const rlimit limit{isSet_ ? static_cast<rlim_t>(most) : 0, before_.rlim_max};
    isSet_ = isSet_ && setrlimit(RLIMIT_AS, &limit) == 0;
  }
  ~AllocationLimit() {
    if (isSet_) setrlimit(RLIMIT_AS, &before_);
  }
  AllocationLimit(const AllocationLimit&) = delete;
  AllocationLimit& operator=(const AllocationLimit&) = delete;

 private:
  rlimit before_{};
  bool isSet_ = false;
};

BinaryArray copyOf(const Place& place, const void* data, bool isComplex, matio_types type,
                   std::vector<Id> shape) {
  const bool isUnsigned =
      type == MAT_T_UINT8 || type == MAT_T_UINT16 || type == MAT_T_UINT32 || type == MAT_T_UINT64;
  const std::size_t width = Mat_SizeOf(type);
  BinaryArray array{nullptr,
                    0,
                    type == MAT_T_DOUBLE || type == MAT_T_SINGLE ? 'f'
                    : isUnsigned                                 ? 'u'
                                                                 : 'i',
                    static_cast<int>(width),
                    __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__,
                    std::move(shape),
                    true};
  const auto items = static_cast<std::size_t>(array.size());
  if (items > 0 && data == nullptr) place.fail("the MAT-file is damaged");
  const auto copy = [&](const void* part) {
    if (items > 0 && part == nullptr) place.fail("the MAT-file is damaged");
    return std::make_shared<const std::string>(items > 0 ? static_cast<const char*>(part) : "",
                                               items * width);
  };
  if (isComplex && items > 0) {
    const auto& parts = *static_cast<const mat_complex_split_t*>(data);
    array.bytes = copy(parts.Im);
    array.imaginary = std::make_shared<const BinaryArray>(array);
    data = parts.Re;
  }
  array.bytes = copy(data);
  array.check(place);
  return array;
}

ReaderPointer readerOf(const Place& place, const matvar_t& v) {
  const auto rows = static_cast<Id>(v.dims[0]);
  const auto columns = static_cast<Id>(v.dims[1]);
  if (v.class_type != MAT_C_SPARSE)
    return denseReader(place, copyOf(place, v.data, v.isComplex != 0, v.data_type, {rows, columns}));
  if (v.data == nullptr) place.fail("the MAT-file is damaged");
  const auto& s = *static_cast<const mat_sparse_t*>(v.data);
  return compressedReader(place, rows, columns, indicesOf(copyOf(place, s.jc, false, MAT_T_UINT32, {s.njc})),
                          copyOf(place, s.ir, false, MAT_T_UINT32, {s.nir}),
                          copyOf(place, s.data, v.isComplex != 0, v.data_type, {s.ndata}), true);
}

/// An open file with the headers of its variables. The values are read only of the one that is chosen.
struct Hdf5File {
  explicit Hdf5File(const Source& source) : place(source.name) {
    const std::string content = contentOf(source);
    constexpr double bestCompression = 1032;
    mostBytes = bestCompression * static_cast<double>(content.size());
    if (!(std::ofstream(copy.path, std::ios::binary) << content << std::flush))
      throw Error(copy.path + ": a temporary file cannot be written");
    listenToMatio();
    const AllocationLimit limit(mostBytes);
    file.reset(Mat_Open(copy.path.c_str(), MAT_ACC_RDONLY));
    while (file) {
      complained = false;  // An object draws a complaint, but only damage ends the list with one.
      matvar_t* header = Mat_VarReadNextInfo(file.get());
      if (header == nullptr) break;
      arrays.emplace_back(header, Mat_VarFree);
    }
    if (!file || complained) place.fail("the MAT-file is damaged; save or copy it again");
  }

  ReaderPointer read(const std::string& name, matvar_t& v) const {
    listenToMatio();
    {
      const AllocationLimit limit(mostBytes);
      const bool fits =
          v.class_type == MAT_C_SPARSE || static_cast<double>(v.dims[0]) * static_cast<double>(v.dims[1]) *
                                                  static_cast<double>(Mat_SizeOfClass(v.class_type)) <=
                                              mostBytes;
      if (!fits || (v.data == nullptr && Mat_VarReadDataAll(file.get(), &v) != 0) || complained)
        place.fail("the MAT-file is damaged: ", cited(name),
                   " declares more than the file holds; save or copy it again");
    }
    return readerOf(place, v);
  }

  Place place;
  double mostBytes = 0;
  TemporaryFile copy;
  File file{nullptr, Mat_Close};
  std::vector<Array> arrays;
};

void list(const std::shared_ptr<Hdf5File>& file, matvar_t* v, const std::string& name, int depth,
          Variables& variables) {
  if (v == nullptr || v->class_type == MAT_C_CHAR) return;
  if (depth > deepestVariableNesting)
    file->place.fail("structures are nested too deep; save the matrix by itself");
  if (v->class_type == MAT_C_STRUCT || v->class_type == MAT_C_CELL) {
    const std::size_t members = v->data == nullptr ? 0 : v->nbytes / sizeof(matvar_t*);
    const std::size_t fields = v->class_type == MAT_C_STRUCT ? Mat_VarGetNumberOfFields(v) : 0;
    for (std::size_t k = 0; k < members; ++k) {
      list(file, static_cast<matvar_t**>(v->data)[k],
           fields == 0 ? text(name, "{", k + 1, "}")
                       : text(name, members == fields ? "" : text("(", k / fields + 1, ")"), ".",
                              Mat_VarGetStructFieldnames(v)[k % fields]),
           depth + 1, variables);
    }
  } else if (v->class_type < MAT_C_SPARSE || v->class_type > MAT_C_UINT64 || v->dims == nullptr) {
    variables.push_back(Variable::unreadable(name, "a MATLAB object; save its numbers as a plain matrix"));
  } else if (v->rank != 2) {
    variables.push_back(
        Variable::unreadable(name, text("an array of ", v->rank, " dimensions; save one of 2")));
  } else {
    variables.push_back({name, [=] { return file->read(name, *v); }, static_cast<Id>(v->dims[0]),
                         static_cast<Id>(v->dims[1]), v->class_type == MAT_C_SPARSE});
  }
}

}  // namespace

Variables matlab73Variables(const Source& source) {
  const auto file = std::make_shared<Hdf5File>(source);
  Variables variables;
  for (const Array& v : file->arrays) {
    if (v->name != nullptr && v->name[0] != '#') list(file, v.get(), v->name, 0, variables);
  }
  return variables;
}

std::string matlabFile(Id rows, int columns, std::vector<double> real, std::vector<double> imaginary) {
  const TemporaryFile copy;
  listenToMatio();
  std::array dimensions{static_cast<std::size_t>(rows), static_cast<std::size_t>(columns)};
  mat_complex_split_t parts{real.data(), imaginary.data()};
  const Array x(Mat_VarCreate("x", MAT_C_DOUBLE, MAT_T_DOUBLE, 2, dimensions.data(),
                              imaginary.empty() ? static_cast<void*>(real.data()) : &parts,
                              MAT_F_DONT_COPY_DATA | (imaginary.empty() ? 0 : MAT_F_COMPLEX)),
                Mat_VarFree);
  File file(Mat_CreateVer(copy.path.c_str(), nullptr, MAT_FT_MAT5), Mat_Close);
  const bool written = file && x && Mat_VarWrite(file.get(), x.get(), MAT_COMPRESSION_NONE) == 0;
  file.reset();
  std::string bytes = contentOf(fileSource(copy.path));
  if (!written || bytes.size() < sizeof(double) * (real.size() + imaginary.size()))
    throw Error(copy.path + ": a temporary MAT-file cannot be written");
  return bytes;
}

}  // namespace Cimmino::detail
