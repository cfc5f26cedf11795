#include "Cimmino/pipeline/Choices.hpp"

#include <cmath>

#include "Cimmino/core/Lanczos.hpp"

namespace Cimmino::detail {
double X(const char* name, double value) { return getenv(name) ? atof(getenv(name)) : value; }

bool isWellConditioned(const Matrix& scaled) {
  const int owned = scaled.columns().local();
  Panel start(owned, 1, scaled.localColumns() - owned);
  for (int c = 0; c < owned; ++c) start(c, 0) = noise(0, scaled.columnId(c));
  Panel image(scaled.rows().local(), 1);
  const PanelMap normalMatrix = [&](const Panel& x, Panel& y) {
    scaled.halo().importFrom(x.row(0), x.ghostRows());
    multiply(scaled.local(), image.rows(), x, {image.row(0), 1, 1});
    y.fill(0);
    addTransposeProduct(scaled.local(), {image.row(0), 1, 1}, y);
    scaled.halo().exportTo(y.ghostRows(), y.row(0), add);
  };
  // Where the spectrum reaches down to zero, 12 steps bring the ratio to about 0.005.
  const Extremes extremes = lanczos(scaled.team(), normalMatrix, std::move(start), 12, 0);
  if (getenv("X_V") && scaled.team().isRoot())
    fprintf(stderr, "probe %g %g\n", extremes.smallest, extremes.largest);
  return extremes.smallest > 0.02 * extremes.largest;
}

double directFlopLimit(const Matrix& scaled, const Settings& settings) {
  constexpr Id largestGathered = 8'000'000;
  // An iterative solve takes about as long as this many factorization flops for each entry.
  const double flopsPerEntry = X("X_FL", 5e4);
  const Id entries = scaled.globalEntries();
  const bool open = settings.partition.method == PartitionMethod::Rip &&
                    settings.partition.backend != Backend::Scotch && settings.projection.form == Form::Auto &&
                    settings.projection.solver == "MUMPS";
  return open && entries <= largestGathered ? flopsPerEntry * static_cast<double>(entries) : 0;
}

int paperBlockCount(Id rows) {
  return static_cast<int>(divideUp<Id>(rows, rows < 100'000 ? 10'000 : 20'000));
}

int chooseBlockCount(const Matrix& scaled, bool wellConditioned) {
  const Id ranks = scaled.team().size();
  const Id rowsPerBlock = wellConditioned ? 1000 : 8000;
  return static_cast<int>(std::max<Id>(2, ranks * divideUp(scaled.rows().global(), ranks * rowsPerBlock)));
}

double chooseReplication(const BlockGraph& blocks, bool wellConditioned) {
  if (wellConditioned || blocks.cut() == 0) return 0;
  return 0.1;
}

}  // namespace Cimmino::detail
