#pragma once

// What the top-level names of Belos's own solvers mean here.

#include <Teuchos_ParameterList.hpp>
#include <optional>

#include "Cimmino/iteration/IterationOptions.hpp"

namespace Cimmino::detail {

/// The entries that the Belos adapter keeps for itself, with their defaults. Those on the stopping test have
/// none.
Teuchos::ParameterList belosDefaults();

/// Takes in a list of the Belos adapter. The solver's parameters go to `own`, and the adapter's to `belos`.
/// It throws for a name or a value that is not known.
void sortBelosList(const Teuchos::ParameterList& given, Teuchos::ParameterList& own,
                   Teuchos::ParameterList& belos);
/// The reverse.
Teuchos::RCP<const Teuchos::ParameterList> joinBelosList(const Teuchos::ParameterList& own,
                                                         const Teuchos::ParameterList& belos);

/// What those entries hold the residual against, in a system of so many rows. Nothing if they do not say.
std::optional<Reference> referenceIn(const Teuchos::ParameterList& belos, double rows);

}  // namespace Cimmino::detail
