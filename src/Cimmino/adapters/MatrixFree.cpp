#include "Cimmino/adapters/MatrixFree.hpp"

#include <BelosSolverFactory.hpp>
#include <BelosTpetraAdapter.hpp>
#include <Tpetra_RowMatrix.hpp>
#include <Tpetra_Vector.hpp>

#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/pipeline/Dispatcher.hpp"
#include "Cimmino/platform/Noise.hpp"

namespace Cimmino::detail {
namespace {

using Teuchos::RCP;
using Vector = Tpetra::Vector<double>;

/// `Y = f(X)`, as Belos applies its operators.
class Function : public Operator {
 public:
  using Work = std::function<void(const MultiVector& x, MultiVector& y)>;

  Function(RCP<const Map> map, Work work) : map_(std::move(map)), work_(std::move(work)) {}
  RCP<const Map> getDomainMap() const override { return map_; }
  RCP<const Map> getRangeMap() const override { return map_; }
  void apply(const MultiVector& x, MultiVector& y, Teuchos::ETransp /*mode*/, double /*alpha*/,
             double /*beta*/) const override {
    work_(x, y);
  }

 private:
  RCP<const Map> map_;
  Work work_;
};

/// The iteration for one right-hand side.
class OuterIteration {
 public:
  /// Keeps the references.
  OuterIteration(const Function& product, const Function& preconditioner, const IterationOptions& options)
      : product_(product), preconditioner_(preconditioner), options_(options) {}

  Result solve(Vector& x, const Vector& b) const {
    const double size = b.norm2();
    if (!std::isfinite(size + x.norm2()))
      throw InputError("the right-hand side or the initial guess has a NaN or an infinity");
    if (size == 0) x.putScalar(0);
    Vector r(b.getMap()), next(x.getMap());
    double norm = residualNorm(x, b, r);
    if (!std::isfinite(norm)) throw InputError("the matrix-free operator gave a NaN or an infinity");
    const double rounding = options_.reference.endsAtRounding ? likelyRounding * (size + termsOf(x)) : 0;
    const double share = allowedShare(options_, ratio(norm, size), ratio(options_.reference.fixed, size),
                                      ratio(rounding, size));
    const double goal =
        size > 0 ? std::max(options_.absoluteTolerance, options_.tolerance * share * size) : 0;

    Result result;
    while (norm > goal && result.status == Status::Converged) {
      const int left = options_.maximumIterations - result.iterations;
      if (left <= 0) {
        result.status = Status::MaximumIterations;
        break;
      }
      result.restarts += result.iterations > 0 ? 1 : 0;
      const int steps = correct(r, std::max(goal / norm / 2, likelyRounding), left, next);
      result.iterations += steps;
      next.update(1, x, 1);
      const double reached = residualNorm(next, b, r);
      constexpr double progress = 0.99;
      const bool hasGained = reached < progress * norm;
      if (reached < norm) x.assign(next), norm = reached;
      if (!hasGained && norm > goal)
        result.status = steps < left ? Status::Stagnated : Status::MaximumIterations;
    }
    result.achieved = options_.tolerance * ratio(norm, goal);
    result.history = {result.achieved};
    const double relative = ratio(norm, size);
    result.residuals = {{relative, relative, relative, HUGE_VAL}};
    return result;
  }

 private:
  static constexpr double likelyRounding = 1e-15;

  /// About the norm of `|A| |x|`: with random signs on x, the terms of a row no longer cancel.
  double termsOf(const Vector& x) const {
    if (x.normInf() == 0) return 0;
    Panel flipped = panelOf(x);
    for (int i = 0; i < flipped.rows(); ++i)
      flipped(i, 0) *= std::copysign(1.0, noise(0, x.getMap()->getGlobalElement(i)));
    Vector image(x.getMap());
    product_.apply(multiVectorOf(flipped, x.getMap()), image, Teuchos::NO_TRANS, 1, 0);
    return image.norm2();
  }

  double residualNorm(const Vector& x, const Vector& b, Vector& r) const {
    product_.apply(x, r, Teuchos::NO_TRANS, 1, 0);
    r.update(1, b, -1);
    return r.norm2();
  }

  /// One cycle on `A d = r`. Returns its iterations.
  int correct(const Vector& r, double tolerance, int limit, Vector& d) const {
    constexpr int longestBasis = 50;
    const auto steps =
        static_cast<int>(std::min<Id>(std::min(limit, longestBasis), static_cast<Id>(r.getGlobalLength())));
    const auto list = Teuchos::parameterList();
    list->set("Flexible Gmres", true).set("Convergence Tolerance", tolerance).set("Num Blocks", steps);
    list->set("Maximum Iterations", steps).set("Maximum Restarts", 0);
    d.putScalar(0);
    const auto problem = Teuchos::rcp(new Belos::LinearProblem<double, MultiVector, Operator>(
        Teuchos::rcpFromRef(product_), Teuchos::rcpFromRef(d), Teuchos::rcpFromRef(r)));
    problem->setRightPrec(Teuchos::rcpFromRef(preconditioner_));
    problem->setProblem();
    const auto gmres = Belos::SolverFactory<double, MultiVector, Operator>().create("Block GMRES", list);
    gmres->setProblem(problem);
    gmres->solve();
    return std::max(1, gmres->getNumIters());
  }

  const Function &product_, &preconditioner_;
  const IterationOptions& options_;
};

}  // namespace

Result solveMatrixFree(const Operator& a, Solver& approximation, MultiVector& x, const MultiVector& b,
                       Teuchos::ETransp mode) {
  Context& context = dispatcherOf(approximation).context();
  const RCP<const Map> map = context.matrix->getDomainMap();
  for (const auto& other :
       {context.matrix->getRangeMap(), a.getDomainMap(), a.getRangeMap(), x.getMap(), b.getMap()}) {
    if (!map->isSameAs(*other))
      throw InputError(
          "a matrix-free operator, its assembled approximation, X and B must all have one and the same map");
  }
  if (x.getNumVectors() != b.getNumVectors()) throw InputError("X and B must have equal numbers of columns");
  if (mode != Teuchos::NO_TRANS && !a.hasTransposeApply())
    throw InputError("the matrix-free operator has no transpose");

  const IterationOptions options = context.options.iteration;
  // One digit is about what one cycle of multigrid gives, and more would be lost on a rough approximation.
  const InnerSolve inner(context.options.iteration, 0.1, IterationOptions().maximumIterations);
  const Function product(map, [&](const MultiVector& in, MultiVector& out) { a.apply(in, out, mode); });
  const Function preconditioner(map, [&](const MultiVector& in, MultiVector& out) {
    out.putScalar(0);
    approximation.solve(out, in, mode);
  });
  Result result;
  for (std::size_t j = 0; j < b.getNumVectors(); ++j)
    append(result,
           OuterIteration(product, preconditioner, options).solve(*x.getVectorNonConst(j), *b.getVector(j)));
  return result;
}

}  // namespace Cimmino::detail
