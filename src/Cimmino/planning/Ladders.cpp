#include "Cimmino/planning/Ladders.hpp"

#include "Cimmino/planning/CostModel.hpp"

namespace Cimmino::detail {

namespace {

/// Bounds on a trial solve's miss. A slightly inexact projection only reweights the residual, so they are
/// generous.
constexpr double accurate = 0.04;
constexpr double usable = 0.2;

FactorOptions exact(FactorOptions factor) {
  factor.precision = Precision::Double;
  factor.compression = 0;
  factor.staticPivots = false;
  return factor;
}

}  // namespace

std::vector<ProjectionRecipe> sweepLadder(const ProjectionOptions& asked, Precision precision,
                                          double entriesPerColumn) {
  // On convection and on open-domain waves, 1.3 to 1.5 takes a quarter fewer iterations than 1.
  // The more rows share a column, the sooner a long step overshoots: tomography wants 1.
  const double usualRelaxation = 1 + std::round(4 * std::min(1.0, 15 / entriesPerColumn)) / 10;
  ProjectionRecipe sweep;
  sweep.form = Form::Sweep;
  sweep.factor.precision = precision;
  sweep.trialSolves = 0;
  sweep.relaxation = asked.relaxation > 0 ? asked.relaxation : usualRelaxation;
  return {sweep};
}

std::vector<ProjectionRecipe> oneBlockLadder(const ProjectionRecipe& first) {
  ProjectionRecipe rung = first;
  rung.form = Form::Whole;
  rung.factor.solvedOften = false;
  rung.accuracy = usable;
  std::vector<ProjectionRecipe> ladder;
  if (rung.factor.compression > 0) {
    // Delayed pivots would break up the clusters that compress. GMRES does well on factors that a trial would
    // refuse, so it is the only judge.
    rung.factor.staticPivots = true;
    rung.trialSolves = 0;
    ladder.push_back(rung);
    rung.factor.staticPivots = false;
    rung.factor.compression /= 100;
  }
  // The trial of light factors is what tells a singular matrix, whose miss no refinement reduces.
  rung.trialSolves = 6;
  if (rung.factor.isLight()) ladder.push_back(rung);
  rung.factor = exact(rung.factor);
  rung.trialSolves = 1;
  ladder.push_back(rung);
  rung.factor.singular = true;
  if (rung.factor.solver == "MUMPS") ladder.push_back(rung);
  return ladder;
}

std::vector<ProjectionRecipe> blocksLadder(Form asked, const FactorOptions& factor, double dropTolerance) {
  ProjectionRecipe rung;
  rung.form = asked == Form::Augmented ? Form::Augmented : Form::Gram;
  rung.factor = factor;
  rung.factor.heavyFlopsPerEntry = heavyFlopsPerEntry;
  // A fuller Gram matrix costs more than the augmented one.
  rung.mostFill = asked == Form::Auto ? 12 : HUGE_VAL;
  std::vector<ProjectionRecipe> ladder;
  if (dropTolerance > 0 && rung.form == Form::Gram) {
    ladder.push_back(rung);
    ladder.back().dropTolerance = dropTolerance;
  }
  rung.accuracy = accurate;
  if (factor.isLight()) {
    ladder.push_back(rung);
    ladder.back().trialSolves = 3;
  }
  rung.factor = exact(rung.factor);
  if (asked == Form::Gram) rung.accuracy = usable;
  ladder.push_back(rung);
  if (asked == Form::Auto) {
    rung.form = Form::Augmented;
    ladder.push_back(rung);
  }
  if (rung.form == Form::Augmented) {
    rung.alpha = 1e-8;
    rung.accuracy = usable;
    ladder.push_back(rung);
  }
  // The shift stands well above the rounding of its form.
  rung.alpha = 1e-6;
  rung.shift = rung.form == Form::Gram ? 1e-10 : 1e-12;
  ladder.push_back(rung);
  return ladder;
}

}  // namespace Cimmino::detail
