#include <Tpetra_CrsMatrix.hpp>

#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/parameters/Parameters.hpp"
#include "Cimmino/platform/Text.hpp"

namespace Cimmino::detail {
namespace {

/// The entry of that name, which may point to a constant or not, and to any of the `Kinds`. Null if there is
/// none.
template <class Wanted, class... Kinds>
Teuchos::RCP<const Wanted> pointerIn(const Teuchos::ParameterList& list, const char* name,
                                     const char* wanted) {
  const Teuchos::ParameterEntry* entry = list.getEntryPtr(name);
  std::optional<Teuchos::RCP<const Wanted>> found;
  const auto tryAs = [&](auto pointer) {
    if (entry->isType<decltype(pointer)>()) found = Teuchos::getValue<decltype(pointer)>(*entry);
  };
  if (entry == nullptr) return Teuchos::null;
  (..., (tryAs(Teuchos::RCP<Kinds>()), tryAs(Teuchos::RCP<const Kinds>())));
  if (!found) throw InputError(text("\"", userData, "/", name, "\" must be a Teuchos::RCP to a ", wanted));
  return *found;
}

}  // namespace

Structure structureIn(const Teuchos::ParameterList& parameters) {
  Structure structure;
  if (!parameters.isSublist(userData)) return structure;
  const Teuchos::ParameterList& list = parameters.sublist(userData);
  structure.coordinates =
      pointerIn<MultiVector, MultiVector>(list, "Coordinates", "Tpetra::MultiVector<double>");
  structure.nearNullSpace =
      pointerIn<MultiVector, MultiVector>(list, "Nullspace", "Tpetra::MultiVector<double>");
  structure.gradient = pointerIn<RowMatrix, RowMatrix, CrsMatrix>(list, "D0", "Tpetra::CrsMatrix<double>");
  return structure;
}

}  // namespace Cimmino::detail
