// Decides which of a file's arrays is meant, for all formats.

#include <set>

#include "Cimmino/io/Variable.hpp"

namespace Cimmino::detail {
namespace {

using Candidates = std::vector<const Variable*>;

template <class Test>
Candidates those(Candidates candidates, Test passes) {
  candidates.erase(
      std::remove_if(candidates.begin(), candidates.end(), [&](const Variable* v) { return !passes(*v); }),
      candidates.end());
  return candidates;
}

/// `Problem.` for `Problem.A`, and nothing for a variable outside any structure.
std::string scopeOf(const Variable& v) {
  return v.conventionalName.empty() ? v.name.substr(0, v.name.rfind('.') + 1) : "";
}

std::string shortName(const Variable& v) {
  return v.conventionalName.empty() ? v.name.substr(scopeOf(v).size()) : v.conventionalName;
}

Candidates called(const Candidates& candidates, const std::string& name) {
  return those(candidates, [&](const Variable& v) { return shortName(v) == name; });
}

bool isReadable(const Variable& v) { return v.obstacle.empty(); }
bool isCalledSolution(const Variable& v) { return shortName(v) == "x" || shortName(v) == "x0"; }

bool mayBeMatrix(const Variable& v) {
  return isReadable(v) && (v.rows == Variable::unknown || (v.rows > 1 && v.columns > 1));
}

/// Whether it has the shape of vectors of that length, and not that of the matrix.
bool mayBeVectors(const Variable& v, Id rows) {
  if (!isReadable(v) || shortName(v) == "A") return false;
  if (v.rows == Variable::unknown || (v.rows == 1 && v.columns == rows)) return true;
  return v.rows == rows && (v.columns == 1 || (v.columns > 1 && v.columns != rows && !v.isSparse));
}

std::string printable(const std::string& name) {
  const std::string quoted = cited(name);
  return quoted.substr(1, quoted.size() - 2);
}

std::string listed(const Candidates& candidates) {
  constexpr std::size_t most = 12;
  std::string list;
  for (std::size_t k = 0; k < std::min(candidates.size(), most); ++k) {
    const Variable& v = *candidates[k];
    list += (k > 0 ? ", " : "") + printable(v.name);
    if (!isReadable(v)) list += " (" + v.obstacle + ")";
    if (v.rows != Variable::unknown)
      list += text(" (", v.isSparse ? "sparse " : "", v.rows, " x ", v.columns, ")");
  }
  return candidates.size() > most ? text(list, " and ", candidates.size() - most, " more") : list;
}

/// The candidate of the usual name, unless another one lies outside its structure.
const Variable* byUsualName(const Candidates& candidates, const std::string& usual) {
  const Candidates named = called(candidates, usual);
  const auto outermost = std::min_element(named.begin(), named.end(), [](const auto* a, const auto* b) {
    return scopeOf(*a).size() < scopeOf(*b).size();
  });
  if (outermost == named.end()) return nullptr;
  const std::string scope = scopeOf(**outermost);
  const auto isOutside = [&](const Variable& v) { return !startsWith(v.name, scope); };
  return those(candidates, isOutside).empty() ? *outermost : nullptr;
}

/// The only sparse candidate, unless a dense one has its shape.
const Variable* onlySparse(const Candidates& candidates) {
  const Candidates sparse = those(candidates, [](const Variable& v) { return v.isSparse; });
  if (sparse.size() != 1) return nullptr;
  const auto isAlike = [&](const Variable& v) {
    return v.rows == sparse[0]->rows && v.columns == sparse[0]->columns;
  };
  return those(candidates, isAlike).size() == 1 ? sparse[0] : nullptr;
}

class Chooser {
 public:
  Chooser(const Source& file, const Variables& variables) : place_(file.name) {
    // A name that was saved twice means its last value, as it does to the programs that write these files.
    std::set<std::string_view> seen;
    for (auto v = variables.rbegin(); v != variables.rend(); ++v) {
      if (seen.insert(v->name).second) all_.push_back(&*v);
    }
    std::reverse(all_.begin(), all_.end());
    if (all_.empty()) place_.fail("holds no array of numbers");
    allowed_ = file.variable.empty() ? all_ : namedBy(file.variable);
  }

  Readers system(bool wantRightHandSide) const {
    Candidates candidates = those(allowed_, [](const Variable& v) {
      return (mayBeMatrix(v) && shortName(v) != "b" && !isCalledSolution(v)) ||
             (!isReadable(v) && shortName(v) == "A");
    });
    if (candidates.empty()) candidates = allowed_;
    const Variable* a = candidates.size() == 1 ? candidates[0] : byUsualName(candidates, "A");
    if (a == nullptr) a = onlySparse(candidates);
    if (a == nullptr) refuse(candidates, "A", "the matrix");
    const bool isGuess = allowed_.size() > 1 && (candidates.size() > 1 || shortName(*a) != "A");
    Readers readers{place_.name(), open(*a), nullptr};
    if (isGuess) tell(*readers.matrix, *a, candidates, "the matrix");
    if (wantRightHandSide) readers.rightHandSide = storedBeside(*a, *readers.matrix);
    return readers;
  }

  ReaderPointer vectors(Id rows, Role role) const {
    if (allowed_.size() == 1) return open(*allowed_[0]);
    const bool isRightHandSide = role == Role::RightHandSide;
    const char* purpose = isRightHandSide       ? "the right-hand side"
                          : role == Role::Guess ? "the initial guess"
                                                : "a part of the structure";
    const std::string usual = isRightHandSide                  ? "b"
                              : role == Role::Structure        ? ""
                              : called(allowed_, "x0").empty() ? "x"
                                                               : "x0";
    // One of the usual name stays whatever its shape, so that a wrong length is reported and not passed over.
    const Candidates candidates =
        those(allowed_, [&](const Variable& v) { return mayBeVectors(v, rows) || shortName(v) == usual; });
    const Variable* chosen = byUsualName(candidates, usual);
    if (chosen == nullptr && candidates.size() == 1 &&
        !(isRightHandSide ? isCalledSolution(*candidates[0]) : shortName(*candidates[0]) == "b")) {
      chosen = candidates[0];
    }
    if (chosen == nullptr) refuse(candidates.size() > 1 ? candidates : allowed_, usual, purpose);
    ReaderPointer reader = open(*chosen);
    if (candidates.size() > 1 || chosen->name != usual) tell(*reader, *chosen, candidates, purpose);
    return reader;
  }

 private:
  /// The variable of that name; or else the members of that structure; or else the fields of that name.
  Candidates namedBy(const std::string& name) const {
    Candidates found = those(all_, [&](const Variable& v) { return v.name == name; });
    if (found.empty()) {
      found = those(all_, [&](const Variable& v) {
        return startsWith(v.name, name + ".") || startsWith(v.name, name + "(") ||
               startsWith(v.name, name + "{");
      });
    }
    if (found.empty()) found = called(all_, name);
    if (found.empty())
      place_.fail("holds no array of numbers named ", cited(name), "; name one of ", listed(all_));
    return found;
  }

  ReaderPointer storedBeside(const Variable& a, EntryReader& matrix) const {
    const Id rows = matrix.rows();
    const Candidates others = those(all_, [&](const Variable& v) { return &v != &a; });
    const Candidates fitting = those(others, [&](const Variable& v) {
      return mayBeVectors(v, rows) && !isCalledSolution(v) &&
             (v.rows != Variable::unknown || shortName(v) == "b");
    });
    const auto inScope = [&](const std::string& scope) {
      return those(called(others, "b"), [&](const Variable& v) { return scopeOf(v) == scope; });
    };
    Candidates named = inScope(scopeOf(a));
    if (named.empty()) named = inScope("");
    if (named.empty()) {
      if (!fitting.empty()) {
        matrix.addNote(text(place_.name(), ": holds no b for this matrix, so b is A * ones; to use one of ",
                            listed(fitting), ", give --rhs ", example(*fitting[0])));
      }
      return nullptr;
    }
    const Variable& b = *named[0];
    ReaderPointer reader = open(b);
    if (reader->rows() != rows && !(reader->rows() == 1 && reader->columns() == rows)) {
      place_.fail("wrong length: ", printable(b.name), " is ", reader->rows(), " x ", reader->columns(),
                  ", but the matrix has ", rows, " rows; give the right-hand side with --rhs");
    }
    if (fitting.size() > 1 || shortName(a) != "A" || b.name != scopeOf(a) + "b")
      tell(*reader, b, fitting, "the right-hand side");
    return reader;
  }

  ReaderPointer open(const Variable& v) const {
    if (!isReadable(v)) place_.fail(printable(v.name), " is ", v.obstacle);
    return v.open();
  }

  std::string example(const Variable& v) const { return place_.name() + ":" + printable(v.name); }

  void tell(EntryReader& reader, const Variable& chosen, const Candidates& candidates,
            const char* purpose) const {
    const Candidates others = those(candidates, [&](const Variable& v) { return &v != &chosen; });
    reader.addNote(text(place_.name(), ": took ", printable(chosen.name), " as ", purpose,
                        others.empty() ? ""
                                       : text(", and not ", listed(others),
                                              "; to take another, name it as in ", example(*others[0]))));
  }

  [[noreturn]] void refuse(const Candidates& candidates, const std::string& usual,
                           const char* purpose) const {
    const Candidates readable = those(candidates, isReadable);
    place_.fail("it is not clear which is ", purpose,
                !usual.empty() && called(candidates, usual).empty() ? ", as none is named " + usual : "",
                ": ", listed(candidates), "; name one, as in ",
                example(*(readable.empty() ? candidates : readable)[0]));
  }

  Place place_;
  Candidates all_;
  Candidates allowed_;  ///< Those that the user's name leaves.
};

}  // namespace

Readers chooseSystem(const Source& file, const Variables& variables, bool wantRightHandSide) {
  return Chooser(file, variables).system(wantRightHandSide);
}

ReaderPointer chooseVectors(const Source& file, const Variables& variables, Id rows, Role role) {
  return Chooser(file, variables).vectors(rows, role);
}

}  // namespace Cimmino::detail
