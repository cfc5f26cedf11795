#include "Cimmino/parameters/Parameters.hpp"

#include "Cimmino/parameters/ParameterTable.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {
namespace {

std::size_t editDistance(const std::string& a, const std::string& b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char c : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const std::size_t above = row[j];
      row[j] = std::min({above + 1, row[j - 1] + 1, diagonal + (c == b[j - 1] ? 0 : 1)});
      diagonal = above;
    }
  }
  return row.back();
}

std::string leafOf(const std::string& path) { return path.substr(path.rfind('/') + 1); }
std::string folderOf(const std::string& path) { return path.substr(0, path.rfind('/') + 1); }

/// How far a typed path is from a name, whether the mistake is in the spelling or in the sublist.
std::size_t distanceTo(const std::string& path, const std::string& name) {
  constexpr std::size_t longestCompared = 200;
  const std::string typed = lowered(path.substr(0, longestCompared));
  const std::string typedLeaf = leafOf(typed);
  const std::string leaf = lowered(leafOf(name));
  const bool shortened =
      typedLeaf.size() > 3 && leaf != typedLeaf && leaf.find(typedLeaf) != std::string::npos;
  const std::size_t ofLeaf = shortened ? 2 : editDistance(typedLeaf, leaf);
  const std::size_t ofSublist = folderOf(name) == folderOf(path) ? 0 : 1;
  return std::min(editDistance(typed, lowered(name)), ofSublist + ofLeaf);
}

[[noreturn]] void refuseName(const std::string& path, const std::vector<Parameter>& table, bool isList) {
  std::pair<std::size_t, std::string> nearest{SIZE_MAX, ""};
  for (const Parameter& parameter : table) {
    const std::string name = isList ? parameter.path.substr(0, parameter.path.find('/')) : parameter.path;
    // Among equals the table's first is taken, which is the more common one.
    if (const std::size_t distance = distanceTo(path, name); distance < nearest.first)
      nearest = {distance, name};
  }
  const std::string hint =
      folderOf(nearest.second) == folderOf(path) ? leafOf(nearest.second) : nearest.second;
  throw InputError(
      text("unknown ", isList ? "sublist" : "parameter", " \"", path, "\"; did you mean \"", hint, "\"?"));
}

template <class... Types>
std::optional<double> numberIn(const Teuchos::ParameterEntry& entry) {
  std::optional<double> number;
  ((entry.isType<Types>() ? number = static_cast<double>(Teuchos::getValue<Types>(entry)) : number), ...);
  return entry.isType<std::string>() ? parseNumber(Teuchos::getValue<std::string>(entry)) : number;
}

void assign(const Parameter& parameter, const Teuchos::ParameterEntry& entry) {
  const auto refuse = [&] {
    throw InputError(
        text("\"", parameter.path, "\" is \"", entry.getAny(false), "\", but must be ", parameter.allowed));
  };
  if (std::holds_alternative<bool>(parameter.value)) {
    const std::string word = lowered(trimmed(text(entry.getAny(false))));
    const bool yes = word == "true" || word == "1" || word == "yes" || word == "on";
    if (!yes && word != "false" && word != "0" && word != "no" && word != "off") refuse();
    parameter.setNumber(yes ? 1 : 0);
  } else if (!parameter.choices.empty()) {
    const std::string word = entry.isType<std::string>() ? Teuchos::getValue<std::string>(entry) : "";
    for (int k = 0; k < count(parameter.choices); ++k) {
      if (lowered(trimmed(word)) == lowered(parameter.choices[k])) return parameter.setNumber(k);
    }
    refuse();
  } else if (parameter.setWord) {
    if (!entry.isType<std::string>()) refuse();
    parameter.setWord(std::string(trimmed(Teuchos::getValue<std::string>(entry))));
  } else {
    const auto number = numberIn<double, float, int, unsigned, long, unsigned long, long long, short>(entry);
    if (!number || !parameter.accepts(*number)) refuse();
    parameter.setNumber(*number);
  }
}

void assignAll(const Teuchos::ParameterList& list, const std::string& folder,
               const std::vector<Parameter>& table) {
  for (auto item = list.begin(); item != list.end(); ++item) {
    const std::string path = folder + list.name(item);
    const Teuchos::ParameterEntry& entry = list.entry(item);
    if (path == userData && entry.isList()) continue;
    const auto isInside = [&](const Parameter& p) { return folderOf(p.path) == path + "/"; };
    const bool isFolder = std::any_of(table.begin(), table.end(), isInside);
    const auto known =
        std::find_if(table.begin(), table.end(), [&](const Parameter& p) { return p.path == path; });
    if (isFolder != entry.isList() && (isFolder || known != table.end())) {
      throw InputError(text("\"", path, "\" must be ", isFolder ? "a sublist" : "a value, not a sublist"));
    }
    if (isFolder) {
      assignAll(Teuchos::getValue<Teuchos::ParameterList>(entry), path + "/", table);
    } else if (known != table.end()) {
      assign(*known, entry);
    } else {
      refuseName(path, table, entry.isList());
    }
  }
}

}  // namespace

SolverOptions parseOptions(const Teuchos::ParameterList& list, const Strategies& strategies) {
  structureIn(list);
  // The first pass finds the preset, and the second lays the explicit values over its defaults.
  SolverOptions settings;
  const std::vector<Parameter> table = parameterTable(settings, strategies);
  assignAll(list, "", table);
  settings = defaultsOf(settings.preset);
  assignAll(list, "", table);
  for (const Strategy* strategy : strategies) {
    const char* conflict = strategy->isPinned(settings) ? strategy->conflict(settings) : nullptr;
    if (conflict == nullptr) continue;
    throw InputError(text("the chosen \"Strategy\" cannot honour \"", conflict, "\"",
                          settings.preset == Preset::Paper ? ", which the Paper preset may have set" : "",
                          "; leave one of the two open"));
  }
  return settings;
}

Teuchos::ParameterList toParameterList(SolverOptions settings) {
  Teuchos::ParameterList list("Cimmino");
  for (const Parameter& parameter : parameterTable(settings)) {
    Teuchos::ParameterEntry entry;
    const std::string documentation = text(parameter.meaning, " Must be ", parameter.allowed, ".");
    std::visit([&](const auto& value) { entry.setValue(value, false, documentation); }, parameter.value);
    setByPath(list, parameter.path, entry);
  }
  return list;
}

Redo outdatedBy(SolverOptions wanted, SolverOptions given, SolverOptions used) {
  const std::vector<Parameter> after = parameterTable(wanted);
  const std::vector<Parameter> before = parameterTable(given);
  const std::vector<Parameter> chosen = parameterTable(used);
  Redo redo = Redo::Nothing;
  for (std::size_t k = 0; k < after.size(); ++k) {
    if (after[k].value != before[k].value && after[k].value != chosen[k].value)
      redo = std::max(redo, outdatedBy(after[k].path));
  }
  return redo;
}

}  // namespace Cimmino::detail
