#pragma once

#include <Teuchos_AbstractFactory.hpp>
#include <Thyra_LinearOpWithSolveFactoryBase.hpp>
#include <Thyra_PreconditionerFactoryBase.hpp>
#include <string>

namespace Cimmino {

/// Creates the solver's Thyra factory, whose list is `Solver`'s. It solves with Tpetra matrices that Thyra
/// wraps, with their blocks, sums, multiples and adjoints, and with any operator that comes with such an
/// approximation. A solve's criteria may set the tolerance and `Maximum Iterations`.
Teuchos::RCP<const Teuchos::AbstractFactory<Thyra::LinearOpWithSolveFactoryBase<double>>> solveStrategy();

/// Creates the Thyra factory of `Preconditioner`, with the same list and the same assembled operators.
Teuchos::RCP<const Teuchos::AbstractFactory<Thyra::PreconditionerFactoryBase<double>>>
preconditionerStrategy();

/// Lets a Stratimikos builder's "Linear Solver Type" and "Preconditioner Type" be `name`. Call it before
/// giving the builder its list.
template <class Builder>
void registerWithStratimikos(Builder& builder, const std::string& name = "Block Cimmino") {
  builder.setLinearSolveStrategyFactory(solveStrategy(), name);
  builder.setPreconditioningStrategyFactory(preconditionerStrategy(), name);
}

}  // namespace Cimmino
