#include "Cimmino/adapters/PlainStructure.hpp"

#include <Tpetra_MultiVector.hpp>

#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/parallel/TpetraMaps.hpp"

namespace Cimmino::detail {

Structure structureOf(const Team& team, PlainStructure plain) {
  const auto vectorsOf = [&](const Panel& panel) -> Teuchos::RCP<const MultiVector> {
    if (!team.any(panel.width() > 0)) return Teuchos::null;
    const auto map = mapOf(Layout(team, panel.rows()));
    return panel.width() > 0 ? Teuchos::rcp(new MultiVector(multiVectorOf(panel, map))) : Teuchos::null;
  };
  Structure structure{vectorsOf(plain.coordinates), std::move(plain.fields), vectorsOf(plain.nearNullSpace),
                      vectorsOf(plain.nullSpace)};
  if (plain.gradient) structure.gradient = asRowMatrix(std::move(*plain.gradient));
  structure.blockSize = plain.blockSize;
  return structure;
}

PlainStructure plainOf(const Team& team, const Structure& structure) {
  const auto copyOf = [](const auto& vectors) { return vectors.is_null() ? Panel() : panelOf(*vectors); };
  PlainStructure plain{copyOf(structure.coordinates), copyOf(structure.nearNullSpace),
                       copyOf(structure.nullSpace), structure.fields};
  if (!structure.gradient.is_null()) plain.gradient = fromTpetra(team, *structure.gradient);
  plain.blockSize = structure.blockSize;
  return plain;
}

}  // namespace Cimmino::detail
