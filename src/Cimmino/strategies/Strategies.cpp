#include "Cimmino/strategies/Strategies.hpp"

namespace Cimmino::detail {

const Strategies& allStrategies() {
  // A strategy whose facts are cheap comes early, as its price may spare the later ones from measuring
  // theirs.
  static const Strategies all{
      borrowedStrategy(), multigridStrategy(), squareBlocksStrategy(),
      oneBlockStrategy(), sweepsStrategy(),    blocksStrategy(),
  };
  return all;
}

}  // namespace Cimmino::detail
