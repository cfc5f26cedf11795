#pragma once

#include "Cimmino/core/Matrix.hpp"

namespace Cimmino::detail {

bool isGalleryName(const std::string& name);

/// A problem such as "gallery:convection3d:40", with or without the prefix. Each rank builds its own rows.
Matrix generate(const Team& team, const std::string& name);

}  // namespace Cimmino::detail
