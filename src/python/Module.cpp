// `cimmino._core`: an `ArraySolver` on arrays that the Python side has checked and made contiguous.

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <atomic>
#include <chrono>
#include <cstdlib>
#include <mutex>
#include <set>

#include "Cimmino/adapters/ArraySolver.hpp"
#include "Cimmino/analysis/Report.hpp"
#include "Cimmino/platform/ParameterPath.hpp"

namespace py = pybind11;

namespace Cimmino::detail {
namespace {

/// MPI, MUMPS and Teuchos serve one thread at a time. A thread lets go of Python's lock before it waits for
/// this one.
std::recursive_mutex library;
std::atomic<bool> isExiting = false;
bool startedMpi = false;

template <class Work>
auto alone(Work work) {
  const py::gil_scoped_release others;
  const std::lock_guard lock(library);
  return work();
}

class Handle;
std::set<Handle*> handles;

class Handle {
 public:
  explicit Handle(std::optional<int> comm) {
    alone([&] {
      if (isExiting || !mpiIsRunning()) throw Error("MPI has been finalized");
      arrays_.emplace(comm ? MPI_Comm_f2c(*comm) : MPI_COMM_SELF);
      handles.insert(this);
    });
  }
  ~Handle() {
    alone([&] {
      close();
      handles.erase(this);
    });
  }
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;

  void close() { arrays_.reset(); }

  void setParameters(const std::map<std::string, std::string>& parameters) {
    use([&](ArraySolver& arrays) {
      Teuchos::ParameterList list;
      for (const auto& [path, value] : parameters) setByPath(list, path, Teuchos::ParameterEntry(value));
      arrays.setParameters(list);
    });
  }

  template <class Index>
  void setMatrix(int columns, const py::array_t<Index>& start, const py::array_t<Index>& index,
                 const py::array& values) {
    const ArraySolver::Rows<Index> rows{static_cast<int>(start.size() - 1), columns, start.data(),
                                        index.data(), 0};
    const auto* numbers = static_cast<const double*>(values.data());
    const bool isComplex = values.dtype().kind() == 'c';
    use([&](ArraySolver& arrays) { arrays.setMatrix(rows, numbers, isComplex); });
  }

  /// Returns the report and the notes on this answer.
  std::pair<std::string, std::vector<std::string>> solve(const py::array& b, py::array& x, int mode,
                                                         const py::object& callback) {
    const Vectors v(b, x, mode);
    std::exception_ptr raised;
    auto lastLook = std::chrono::steady_clock::now();
    const auto monitor = [&, hasCallback = !callback.is_none()](const Progress& progress) {
      const auto now = std::chrono::steady_clock::now();
      const bool tells = hasCallback && progress.iteration > 0;
      if (raised || isExiting) return false;
      if (!tells && now - lastLook < std::chrono::milliseconds(100)) return true;
      lastLook = now;
      const py::gil_scoped_acquire python;
      try {
        if (PyErr_CheckSignals() != 0) throw py::error_already_set();
        const py::object answer = tells ? callback(progress.iteration, progress.value) : py::none();
        return answer.ptr() != Py_False && !answer.is(py::module_::import("numpy").attr("False_"));
      } catch (const py::error_already_set&) {
        raised = std::current_exception();
        return false;
      }
    };
    std::pair<std::string, std::vector<std::string>> answer;
    use([&](ArraySolver& arrays) {
      const double start = MPI_Wtime();
      Solver& solver = arrays.solver();
      solver.setMonitor(monitor);
      const std::unique_ptr<Solver, void (*)(Solver*)> watched(&solver, [](Solver* s) { s->setMonitor({}); });
      const Result result = arrays.solve(v.width, v.b, v.x, v.mode);
      Json report = solverReport(solver, MPI_Wtime() - start);
      addFactors(report, solver.statistics());
      addResult(report, solver, result, mode != 0);
      answer = {report.dump(), result.notes};
    });
    if (raised) std::rethrow_exception(raised);
    return answer;
  }

  void precondition(const py::array& b, py::array& x, int mode) {
    const Vectors v(b, x, mode);
    use([&](ArraySolver& arrays) { arrays.precondition(v.width, v.b, v.x, v.mode); });
  }

 private:
  struct Vectors {
    Vectors(const py::array& given, py::array& found, int how)
        : width(static_cast<int>(given.shape(1))),
          b(static_cast<const double*>(given.data())),
          x(static_cast<double*>(found.mutable_data())),
          mode(static_cast<Teuchos::ETransp>(how)) {}
    int width;
    const double* b;
    double* x;
    Teuchos::ETransp mode;
  };

  template <class Work>
  void use(Work work) {
    alone([&] {
      if (!arrays_ || isBusy_)
        throw InputError(isBusy_ ? "a solver cannot be used from its own callback" : "the solver is closed");
      isBusy_ = true;
      const std::unique_ptr<bool, void (*)(bool*)> busy(&isBusy_, [](bool* flag) { *flag = false; });
      work(*arrays_);
    });
  }

  std::optional<ArraySolver> arrays_;
  bool isBusy_ = false;
};

void startMpi() {
  int started = 0;
  MPI_Initialized(&started);
  if (started != 0) return;
  // Without a launcher, Open MPI 4 would start a daemon, and search for networks that one process does not
  // need.
  std::vector<const char*> set;
  const bool isLaunched = std::getenv("OMPI_COMM_WORLD_SIZE") != nullptr ||
                          std::getenv("PMIX_RANK") != nullptr || std::getenv("PMI_RANK") != nullptr;
  for (const auto& [name, value] : {std::pair{"OMPI_MCA_ess_singleton_isolated", "1"},
                                    {"OMPI_MCA_pml", "ob1"},
                                    {"OMPI_MCA_btl", "self"}}) {
    if (!isLaunched && std::getenv(name) == nullptr && setenv(name, value, 0) == 0) set.push_back(name);
  }
  int level = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &level);
  for (const char* name : set) unsetenv(name);
  startedMpi = true;
}

/// Solvers must go before MPI and Kokkos do, and Python may keep them for longer.
void shutDown() {
  isExiting = true;
  alone([] {
    for (Handle* handle : handles) handle->close();
    if (startedMpi && mpiIsRunning()) MPI_Finalize();
  });
}

}  // namespace
}  // namespace Cimmino::detail

PYBIND11_MODULE(_core, module) {
  using namespace Cimmino::detail;
  startMpi();
  py::module_::import("atexit").attr("register")(py::cpp_function(shutDown));
  py::register_exception_translator(
      [](std::exception_ptr failure) {  // NOLINT(performance-unnecessary-value-param)
        try {
          if (failure) std::rethrow_exception(failure);
        } catch (const Cimmino::InputError& error) {
          PyErr_SetString(PyExc_ValueError, error.what());
        }
      });
  module.attr("version") = CIMMINO_VERSION;
  module.def("default_tolerance", [](const std::string& preset) {
    return Cimmino::Solver::validParameters(preset).sublist("Iteration").get<double>("Convergence Tolerance");
  });
  py::class_<Handle>(module, "Handle")
      .def(py::init<std::optional<int>>())
      .def("set_parameters", &Handle::setParameters)
      .def("set_matrix32", &Handle::setMatrix<std::int32_t>)
      .def("set_matrix64", &Handle::setMatrix<std::int64_t>)
      .def("solve", &Handle::solve)
      .def("precondition", &Handle::precondition);
}
