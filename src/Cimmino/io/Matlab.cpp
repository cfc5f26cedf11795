#include "Cimmino/io/Matlab.hpp"

#include <matio.h>
#include <unistd.h>
#include <array>
#include <filesystem>
#include <fstream>
#include <map>

#include "Cimmino/io/BinaryArray.hpp"

namespace Cimmino::detail {
namespace {

using File = std::unique_ptr<mat_t, int (*)(mat_t*)>;
using Variable = std::shared_ptr<matvar_t>;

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

bool isNumeric(const matvar_t* v) {
  return v != nullptr && v->rank == 2 && v->data != nullptr && v->class_type >= MAT_C_SPARSE &&
         v->class_type <= MAT_C_UINT64;
}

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
  std::string bytes;
  if (isComplex) {
    const auto& parts = *static_cast<const mat_complex_split_t*>(data);
    for (std::size_t k = 0; k < 2 * items; ++k)
      bytes.append(static_cast<const char*>(k % 2 == 0 ? parts.Re : parts.Im) + k / 2 * width, width);
    array.kind = array.kind == 'f' ? 'c' : '?';
    array.itemBytes *= 2;
  } else if (items > 0) {
    bytes.assign(static_cast<const char*>(data), items * width);
  }
  array.bytes = std::make_shared<const std::string>(std::move(bytes));
  array.check(place);
  return array;
}

ReaderPointer readerOf(const Place& place, const matvar_t& v) {
  const auto rows = static_cast<Id>(v.dims[0]);
  const auto columns = static_cast<Id>(v.dims[1]);
  if (v.class_type != MAT_C_SPARSE)
    return denseReader(place, copyOf(place, v.data, v.isComplex != 0, v.data_type, {rows, columns}));
  const auto& s = *static_cast<const mat_sparse_t*>(v.data);
  return compressedReader(place, rows, columns, indicesOf(copyOf(place, s.jc, false, MAT_T_UINT32, {s.njc})),
                          copyOf(place, s.ir, false, MAT_T_UINT32, {s.nir}),
                          copyOf(place, s.data, v.isComplex != 0, v.data_type, {s.ndata}), true);
}

/// The numeric variables by name, with the fields of structures such as the collection's `Problem`.
std::map<std::string, Variable> variablesOf(const Source& source) {
  const TemporaryFile copy;
  if (!(std::ofstream(copy.path, std::ios::binary) << contentOf(source) << std::flush))
    throw Error(copy.path + ": a temporary file cannot be written");
  listenToMatio();
  const File file(Mat_Open(copy.path.c_str(), MAT_ACC_RDONLY), Mat_Close);
  std::map<std::string, Variable> found;
  for (Variable v; file && (v = Variable(Mat_VarReadNext(file.get()), Mat_VarFree));) {
    if (isNumeric(v.get()) && v->name != nullptr) found[v->name] = v;
    if (v->class_type != MAT_C_STRUCT || v->data == nullptr || v->nbytes == 0) continue;
    for (const char* name : {"A", "b", "x0", "x"}) {
      matvar_t* field = Mat_VarGetStructFieldByName(v.get(), name, 0);
      if (isNumeric(field)) found.try_emplace(name, v, field);
    }
  }
  if (!file || complained)
    Place(source.name).fail("the MAT-file is damaged, or holds objects that cannot be read");
  return found;
}

}  // namespace

Readers readMatlab(const Source& source, Role role) {
  const Place place(source.name);
  std::map<std::string, Variable> variables = variablesOf(source);
  const std::string usual = role == Role::Matrix          ? "A"
                            : role == Role::RightHandSide ? "b"
                            : variables.count("x0") > 0   ? "x0"
                                                          : "x";
  std::vector<std::string> names;
  for (const auto& [name, v] : variables) {
    if (variables.size() == 1 || (v->class_type == MAT_C_SPARSE) == (role == Role::Matrix))
      names.push_back(name);
  }
  if (variables.count(usual) > 0) names = {usual};
  if (names.size() != 1)
    place.fail("holds ", variables.size(), " numeric variables, and none is named ", usual,
               "; save the one that is meant under that name");
  const bool hasB = role == Role::Matrix && names[0] != "b" && variables.count("b") > 0;
  return {source.name, readerOf(place, *variables[names[0]]),
          hasB ? readerOf(place, *variables["b"]) : nullptr};
}

std::string matlabFile(Id rows, int columns, std::vector<double> real, std::vector<double> imaginary) {
  const TemporaryFile copy;
  listenToMatio();
  std::array dimensions{static_cast<std::size_t>(rows), static_cast<std::size_t>(columns)};
  mat_complex_split_t parts{real.data(), imaginary.data()};
  const Variable x(Mat_VarCreate("x", MAT_C_DOUBLE, MAT_T_DOUBLE, 2, dimensions.data(),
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
