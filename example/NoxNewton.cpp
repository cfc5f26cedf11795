// Newton's method under NOX, for convection and diffusion with a cubic sink. The Stratimikos list alone
// chooses the linear solver: NoxNewton [FILE.xml]

#include <NOX.H>
#include <NOX_Thyra.H>

#include <Cimmino/adapters/Stratimikos.hpp>
#include <Stratimikos_DefaultLinearSolverBuilder.hpp>
#include <Teuchos_XMLParameterListCoreHelpers.hpp>
#include <Thyra_StateFuncModelEvaluatorBase.hpp>
#include <Thyra_TpetraThyraWrappers.hpp>

#include "ConvectionDiffusion.hpp"

using Teuchos::RCP;

/// `F(u) = A u + u^3 - 1`
class Model : public Thyra::StateFuncModelEvaluatorBase<double> {
 public:
  using Space = Thyra::VectorSpaceBase<double>;
  using Factory = Thyra::LinearOpWithSolveFactoryBase<double>;

  explicit Model(RCP<const Factory> factory) : factory_(std::move(factory)) {}

  RCP<const Space> get_x_space() const override { return space_; }
  RCP<const Space> get_f_space() const override { return space_; }
  RCP<const Factory> get_W_factory() const override { return factory_; }
  RCP<Thyra::LinearOpBase<double>> create_W_op() const override {
    return Thyra::createLinearOp(RCP<Tpetra::Operator<>>(convectionDiffusion(side)), space_, space_);
  }
  InArgs<double> createInArgs() const override {
    InArgsSetup<double> arguments;
    arguments.setModelEvalDescription(description());
    arguments.setSupports(IN_ARG_x);
    return arguments;
  }

 private:
  using Extraction = Thyra::TpetraOperatorVectorExtraction<double>;
  static constexpr int side = 50;

  OutArgs<double> createOutArgsImpl() const override {
    OutArgsSetup<double> arguments;
    arguments.setModelEvalDescription(description());
    arguments.setSupports(OUT_ARG_f);
    arguments.setSupports(OUT_ARG_W_op);
    return arguments;
  }

  void evalModelImpl(const InArgs<double>& in, const OutArgs<double>& out) const override {
    const auto u = Extraction::getConstTpetraVector(in.get_x());
    Tpetra::Vector<> squares(u->getMap());
    squares.elementWiseMultiply(1, *u, *u, 0);
    if (!out.get_f().is_null()) {
      const auto f = Extraction::getTpetraVector(out.get_f());
      f->putScalar(-1);
      a_->apply(*u, *f, Teuchos::NO_TRANS, 1, 1);
      f->elementWiseMultiply(1, squares, *u, 1);
    }
    if (!out.get_W_op().is_null()) {
      auto& jacobian = dynamic_cast<Matrix&>(*Extraction::getTpetraOperator(out.get_W_op()));
      Tpetra::Vector<> diagonal(u->getMap());
      a_->getLocalDiagCopy(diagonal);
      diagonal.update(3, squares, 1);
      const auto values = diagonal.getData();
      jacobian.resumeFill();
      for (int i = 0; i < values.size(); ++i) {
        const auto row = u->getMap()->getGlobalElement(i);
        jacobian.replaceGlobalValues(row, 1, &values[i], &row);
      }
      jacobian.fillComplete();
    }
  }

  RCP<const Matrix> a_ = convectionDiffusion(side);
  RCP<const Space> space_ = Thyra::createVectorSpace<double>(a_->getDomainMap());
  RCP<const Factory> factory_;
};

int main(int argc, char** argv) {
  const Tpetra::ScopeGuard trilinos(&argc, &argv);
  Stratimikos::DefaultLinearSolverBuilder builder;
  Cimmino::registerWithStratimikos(builder);
  builder.setParameterList(Teuchos::getParametersFromXmlFile(argc > 1 ? argv[1] : "nox.xml"));
  const auto model = Teuchos::rcp(new Model(builder.createLinearSolveStrategy("")));

  const auto start = Thyra::createMember(model->get_x_space());
  Thyra::assign(start.ptr(), 0.0);
  const auto stop = Teuchos::rcp(new NOX::StatusTest::Combo(NOX::StatusTest::Combo::OR,
                                                            Teuchos::rcp(new NOX::StatusTest::NormF(1e-10)),
                                                            Teuchos::rcp(new NOX::StatusTest::MaxIters(30))));
  const auto options = Teuchos::parameterList();
  options->sublist("Printing").set("Output Information", 0);
  const auto newton = NOX::Solver::buildSolver(
      Teuchos::rcp(new NOX::Thyra::Group(NOX::Thyra::Vector(start), model)), stop, options);
  const bool converged = newton->solve() == NOX::StatusTest::Converged;
  const double residual = newton->getSolutionGroup().getNormF();
  if (Tpetra::getDefaultComm()->getRank() == 0)
    std::cout << "|F| is " << residual << " after " << newton->getNumIterations() << " steps\n";
  return converged ? 0 : 1;
}
