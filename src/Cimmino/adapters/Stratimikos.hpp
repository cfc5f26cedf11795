#pragma once

#include <Teuchos_AbstractFactory.hpp>
#include <Thyra_LinearOpWithSolveFactoryBase.hpp>
#include <string>

namespace Cimmino {

/// Creates the solver's Thyra factory, whose list is `Solver`'s. It solves with Tpetra matrices that Thyra
/// wraps. A solve's criteria may set the tolerance, relative to the right-hand side or to the initial
/// residual.
Teuchos::RCP<const Teuchos::AbstractFactory<Thyra::LinearOpWithSolveFactoryBase<double>>> solveStrategy();

/// Lets a Stratimikos builder's "Linear Solver Type" be `name`. Call it before giving the builder its list.
template <class Builder>
void registerWithStratimikos(Builder& builder, const std::string& name = "Block Cimmino") {
  builder.setLinearSolveStrategyFactory(solveStrategy(), name);
}

}  // namespace Cimmino
