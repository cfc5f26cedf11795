#include "Cimmino/strategies/Strategies.hpp"

namespace Cimmino::detail {

// Each of these is defined in its strategy's file. A strategy whose facts are cheap comes early, as its price
// may spare the later ones from measuring theirs.
// clang-format off
#define CIMMINO_STRATEGIES(each) \
  each(borrowedStrategy)         \
  each(multigridStrategy)        \
  each(definiteStrategy)         \
  each(fieldsStrategy)           \
  each(squareBlocksStrategy)     \
  each(oneBlockStrategy)         \
  each(sweepsStrategy)           \
  each(blocksStrategy)           \
  each(augmentedStrategy)
// clang-format on

#define CIMMINO_DECLARE(name) const Strategy* name();
#define CIMMINO_LIST(name) name(),
CIMMINO_STRATEGIES(CIMMINO_DECLARE)

const Strategies& allStrategies() {
  static const Strategies all{CIMMINO_STRATEGIES(CIMMINO_LIST)};
  return all;
}

}  // namespace Cimmino::detail
