#pragma once

#include "Cimmino/io/Input.hpp"
#include "Cimmino/linalg/Matrix.hpp"

namespace Cimmino::detail {

constexpr const char* galleryNames =
    "convection2d:N, convection3d:N, helmholtz2d:N, helmholtz3d:N, circuit:N, tomography:N and scatter3d:N";

bool isGalleryName(const std::string& name);

/// A problem such as "gallery:convection3d:40", with or without the prefix. Each rank builds its own rows.
MatrixFile generate(const Team& team, const std::string& name);

}  // namespace Cimmino::detail
