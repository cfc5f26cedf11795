// `cimmino._core`: a `Handle` on arrays that the Python side has checked and made contiguous.

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cmath>
#include <numeric>

#include "python/Interpreter.hpp"
#include "workers/MpiStart.hpp"

namespace py = pybind11;

namespace Cimmino::python {
namespace {

using detail::Json;

struct Destroy {
  void operator()(Handle* handle) const { destroySoon(handle); }
};
using Owner = std::unique_ptr<Handle, Destroy>;

void call(const std::function<void()>& work) {
  if (!inLibrary(work)) throw py::error_already_set();
}

py::object stolen(PyObject* object) {
  if (object == nullptr) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(object);
}

py::object toPython(const std::string& words) {
  return stolen(PyUnicode_DecodeUTF8(words.data(), static_cast<Py_ssize_t>(words.size()), "replace"));
}

/// As `json.loads` reads the program's report, where a number that is not finite is null.
py::object toPython(const Json& value) {
  if (value.is_number_float())
    return std::isfinite(value.get<double>()) ? py::float_(value.get<double>()) : py::object(py::none());
  if (value.is_number()) return py::int_(value.get<long long>());
  if (value.is_boolean()) return py::bool_(value.get<bool>());
  if (value.is_string()) return toPython(value.get_ref<const std::string&>());
  if (value.is_null()) return py::none();
  if (value.is_array()) {
    py::list list;
    for (const Json& item : value) list.append(toPython(item));
    return {std::move(list)};
  }
  py::dict dict;
  for (const auto& [key, item] : value.get_ref<const Json::object_t&>()) dict[toPython(key)] = toPython(item);
  return {std::move(dict)};
}

Owner create(std::optional<int> comm, int ranks) {
  startMpi();
  Owner handle;
  call([&] { handle.reset(new Handle(comm, ranks)); });
  return handle;
}

void setParameters(Handle& handle, const std::map<std::string, std::string>& parameters) {
  call([&] { handle.setParameters(parameters); });
}

template <class Index>
void setMatrix(Handle& handle, int columns, const py::buffer& start, const py::buffer& index,
               const py::buffer& values) {
  const py::buffer_info starts = start.request(), indices = index.request(), numbers = values.request();
  const detail::ArraySolver::Rows<Index> rows{static_cast<int>(starts.size - 1), columns,
                                              static_cast<const Index*>(starts.ptr),
                                              static_cast<const Index*>(indices.ptr), 0};
  const bool isComplex = numbers.itemsize > static_cast<py::ssize_t>(sizeof(double));
  call([&] { handle.setMatrix(rows, static_cast<const double*>(numbers.ptr), isComplex); });
}

/// The tables are the coordinates, the fields, and the two null spaces. The gradient is empty, or its row
/// pointers, columns and values.
void setStructure(Handle& handle, const std::vector<py::buffer>& tables,
                  const std::vector<py::buffer>& gradient, int blockSize) {
  std::vector<py::buffer_info> held;
  for (const auto* buffers : {&tables, &gradient}) {
    for (const py::buffer& buffer : *buffers) held.push_back(buffer.request());
  }
  const auto tableAt = [&](int k) {
    return detail::ArraySolver::Table{static_cast<int>(held[k].shape[0]), static_cast<int>(held[k].shape[1]),
                                      static_cast<const double*>(held[k].ptr)};
  };
  detail::ArraySolver::Told told{tableAt(0), tableAt(2), tableAt(3), static_cast<int>(held[1].size),
                                 static_cast<const int*>(held[1].ptr)};
  told.blockSize = blockSize;
  if (!gradient.empty()) {
    told.gradient = {static_cast<int>(held[4].size - 1), told.coordinates.rows,
                     static_cast<const std::int32_t*>(held[4].ptr),
                     static_cast<const std::int32_t*>(held[5].ptr), 0};
    told.gradientValues = static_cast<const double*>(held[6].ptr);
  }
  call([&] { handle.setStructure(told); });
}

workers::Answer run(Handle& handle, const py::buffer& b, const py::buffer& x, workers::Job job,
                    const py::object& callback) {
  const py::buffer_info given = b.request(), found = x.request(true);
  job.width = static_cast<int>(given.shape[1]);
  job.b = static_cast<const double*>(given.ptr);
  job.x = static_cast<double*>(found.ptr);
  Handle::Shape shape{given.shape[0], found.shape[0],
                      found.itemsize > static_cast<py::ssize_t>(sizeof(double))};
  if (job.mode != Teuchos::NO_TRANS) std::swap(shape.rows, shape.columns);
  const workers::Watcher watcher = watcherFor(callback.ptr());
  workers::Answer answer;
  call([&] { answer = handle.run(job, shape, watcher); });
  return answer;
}

/// Returns the report and the notes on this answer.
py::tuple solve(Handle& handle, const py::buffer& b, const py::buffer& x, int mode, double tolerance,
                double absoluteTolerance, const py::object& callback) {
  const workers::Answer answer =
      run(handle, b, x,
          {0, nullptr, nullptr, static_cast<Teuchos::ETransp>(mode), tolerance, false, absoluteTolerance},
          callback);
  return py::make_tuple(toPython(answer.report), toPython(Json(answer.notes)));
}

void precondition(Handle& handle, const py::buffer& b, const py::buffer& x, int mode) {
  run(handle, b, x, {0, nullptr, nullptr, static_cast<Teuchos::ETransp>(mode), -1, true}, py::none());
}

/// Each rank's bytes.
std::vector<py::bytes> allgather(int comm, const std::string& own) {
  std::vector<std::string> all;
  call([&] {
    MPI_Comm ranks = MPI_Comm_f2c(comm);
    int size = 0, length = static_cast<int>(own.size());
    MPI_Comm_size(ranks, &size);
    std::vector<int> lengths(size), starts(size + 1);
    MPI_Allgather(&length, 1, MPI_INT, lengths.data(), 1, MPI_INT, ranks);
    std::partial_sum(lengths.begin(), lengths.end(), starts.begin() + 1);
    std::string joined(starts.back(), '\0');
    MPI_Allgatherv(own.data(), length, MPI_CHAR, joined.data(), lengths.data(), starts.data(), MPI_CHAR,
                   ranks);
    for (int p = 0; p < size; ++p) all.push_back(joined.substr(starts[p], lengths[p]));
  });
  return {all.begin(), all.end()};
}

std::vector<std::string> parameterPaths() {
  std::vector<std::string> paths;
  call([&] {
    const Json all = workers::byPath(Solver::validParameters());
    for (const auto& item : all.items()) paths.push_back(item.key());
  });
  return paths;
}

}  // namespace
}  // namespace Cimmino::python

PYBIND11_MODULE(_core, module) {
  using namespace Cimmino::python;
  py::register_local_exception_translator(
      [](std::exception_ptr failure) {  // NOLINT(performance-unnecessary-value-param)
        try {
          if (failure) std::rethrow_exception(failure);
        } catch (const Cimmino::InputError& error) {
          PyErr_SetString(PyExc_ValueError, error.what());
        }
      });
  py::register_local_exception<Cimmino::SingularError>(module, "SingularError", PyExc_ValueError);
  module.attr("version") = CIMMINO_VERSION;
  module.attr("most_workers") = Cimmino::workers::mostRanks;
  module.def("start_mpi", &startMpi);
  module.def("allgather", &allgather).def("parameter_paths", &parameterPaths);
  py::class_<Handle, Owner>(module, "Handle")
      .def(py::init(&create))
      .def("set_parameters", &setParameters)
      .def("set_matrix32", &setMatrix<std::int32_t>)
      .def("set_matrix64", &setMatrix<std::int64_t>)
      .def("set_structure", &setStructure)
      .def("solve", &solve)
      .def("precondition", &precondition);
}
