#include "Cimmino/adapters/BelosNames.hpp"

#include <BelosTypes.hpp>
#include <array>
#include <iostream>

#include "Cimmino/parameters/Parameters.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {
namespace {

using Teuchos::ParameterEntry;
using Teuchos::ParameterList;
using Stream = Teuchos::RCP<std::ostream>;

/// Belos's top-level names for parameters of our sublist "Iteration".
constexpr std::array iterationNames{"Convergence Tolerance", "Maximum Iterations", "Block Size"};

/// Names that tune how Belos's other methods reach their answer, or how they print. None changes which answer
/// passes.
constexpr std::array ignoredNames{"Num Blocks",
                                  "Maximum Restarts",
                                  "Orthogonalization",
                                  "Orthogonalization Constant",
                                  "Orthogonalization Parameters",
                                  "Adaptive Block Size",
                                  "Flexible Gmres",
                                  "Deflation Quorum",
                                  "Num Recycled Blocks",
                                  "Num Deflated Blocks",
                                  "Num Saved Blocks",
                                  "Use Single Reduction",
                                  "Fold Convergence Detection Into Allreduce",
                                  "Assert Positive Definiteness",
                                  "Estimate Condition Number",
                                  "Implicit Tolerance Scale Factor",
                                  "Show Maximum Residual Norm Only",
                                  "Output Style",
                                  "Timer Label"};

/// The names whose values are strings that say which answer passes.
constexpr std::array wordNames{"Implicit Residual Scaling", "Explicit Residual Scaling", "Residual Scaling",
                               "Residual Norm", "User Status Tests Combo Type"};

template <class Names>
bool isAmong(const std::string& name, const Names& names) {
  return std::find(names.begin(), names.end(), name) != names.end();
}

template <class T>
const ParameterEntry& ofType(const std::string& name, const ParameterEntry& entry, const char* type) {
  if (!entry.isType<T>()) throw InputError(text("\"", name, "\" must be ", type));
  return entry;
}

/// The entry as the adapter keeps it, or nothing if the name is not the adapter's.
std::optional<ParameterEntry> adaptersEntry(const std::string& name, const ParameterEntry& entry) {
  if (name == "Verbosity" && entry.isType<Belos::MsgType>())
    return ParameterEntry(static_cast<int>(Teuchos::getValue<Belos::MsgType>(entry)));
  if (name == "Verbosity" || name == "Output Frequency") return ofType<int>(name, entry, "an int");
  if (name == "Transpose" || name == "Explicit Residual Test") return ofType<bool>(name, entry, "a bool");
  if (name == "Output Stream") return ofType<Stream>(name, entry, "a Teuchos::RCP<std::ostream>");
  if (name == "User Defined Residual Scaling") return ofType<double>(name, entry, "a double");
  if (name == "User Status Tests") return ofType<ParameterList>(name, entry, "a sublist");
  if (isAmong(name, wordNames)) return ofType<std::string>(name, entry, "a string");
  return std::nullopt;
}

/// Adds the norm that a scaling names. There is no preconditioner, so all the initial residuals are the same.
void addScaling(const ParameterList& belos, const char* name, Reference& reference) {
  const auto& scaling = belos.get<std::string>(name);
  Belos::ScaleType type{};
  try {
    type = Belos::convertStringToScaleType(scaling);
  } catch (const std::logic_error&) {
    throw InputError(
        text("\"", name, "\" is \"", scaling,
             "\", which Belos does not know; try \"Norm of Initial Residual\" or \"Norm of RHS\""));
  }
  if (type == Belos::NormOfRHS) {
    reference.rightHandSide = true;
    return;
  }
  if (type == Belos::None || type == Belos::UserProvided) {
    const char* given = "User Defined Residual Scaling";
    const double fixed =
        type == Belos::UserProvided && belos.isParameter(given) ? belos.get<double>(given) : 1;
    if (!(fixed > 0 && std::isfinite(fixed))) throw InputError(text("\"", given, "\" must be positive"));
    reference.fixed = std::min(reference.fixed, fixed);
  } else {
    reference.start = true;
  }
}

}  // namespace

ParameterList belosDefaults() {
  ParameterList list;
  list.set("Verbosity", static_cast<int>(Belos::Errors), "A sum of Belos::MsgType values.");
  list.set("Transpose", false, "Solve with the transpose of the problem's operator.");
  list.set("Output Frequency", -1, "Iterations between lines of progress; -1 for none.");
  list.set("Output Stream", Teuchos::rcpFromRef(std::cout), "Where the first rank prints.");
  return list;
}

void sortBelosList(const ParameterList& given, ParameterList& own, ParameterList& belos) {
  ParameterList ours, iteration;
  for (auto item = given.begin(); item != given.end(); ++item) {
    const std::string& name = given.name(item);
    const ParameterEntry& entry = given.entry(item);
    if (const std::optional<ParameterEntry> kept = adaptersEntry(name, entry)) {
      belos.setEntry(name, *kept);
    } else if (isAmong(name, iterationNames)) {
      iteration.setEntry(name, entry);
    } else if (!isAmong(name, ignoredNames)) {
      ours.setEntry(name, entry);
    }
  }
  checkParameters(ours);
  referenceIn(belos, 1);
  own.setParameters(ours).sublist("Iteration").setParameters(iteration);
}

Teuchos::RCP<const ParameterList> joinBelosList(const ParameterList& own, const ParameterList& belos) {
  const auto list = Teuchos::rcp(new ParameterList(own));
  list->setParameters(belos);
  for (const char* name : iterationNames) {
    list->setEntry(name, own.sublist("Iteration").getEntry(name));
    list->sublist("Iteration").remove(name);
  }
  return list;
}

std::optional<Reference> referenceIn(const ParameterList& belos, double rows) {
  Reference reference{false};
  // Belos's implicit residual goes on falling below rounding, and its explicit one does not.
  reference.endsAtRounding =
      !belos.isParameter("Explicit Residual Test") || !belos.get<bool>("Explicit Residual Test");
  bool isNamed = false;
  for (const char* name : {"Implicit Residual Scaling", "Residual Scaling", "Explicit Residual Scaling"}) {
    if (!belos.isParameter(name)) continue;
    addScaling(belos, name, reference);
    isNamed = true;
  }
  const std::string norm =
      belos.isParameter("Residual Norm") ? belos.get<std::string>("Residual Norm") : "TwoNorm";
  if (norm == "TwoNorm" || norm == "InfNorm") return isNamed ? std::optional(reference) : std::nullopt;
  if (norm != "OneNorm")
    throw InputError(text("\"Residual Norm\" is \"", norm, "\"; it must be OneNorm, TwoNorm or InfNorm"));
  // The 2-norm bounds the largest entry as it is, and the 1-norm with this factor.
  if (!isNamed) reference = {true, true};
  reference.share = 1 / std::sqrt(std::max(1.0, rows));
  return reference;
}

}  // namespace Cimmino::detail
