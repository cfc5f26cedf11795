#pragma once

#include <Teuchos_Comm.hpp>
#include <vector>

#include "Cimmino/core/Types.hpp"
#include "Cimmino/parallel/Layout.hpp"

namespace Cimmino::detail {

/// Borrows the team's communicator, so the team must outlive it.
Teuchos::RCP<const Teuchos::Comm<int>> commOf(const Team& team);
/// Borrows the communicator.
Team teamOf(const Teuchos::Comm<int>& comm);

/// The contiguous map of a layout. Here and below, `base` is added to every ID.
Teuchos::RCP<const Map> mapOf(const Layout& layout, int base = 0);
/// A map, not necessarily one to one, in which this rank holds `ids`.
Teuchos::RCP<const Map> mapOf(const Team& team, const std::vector<Id>& ids, int base = 0);

}  // namespace Cimmino::detail
