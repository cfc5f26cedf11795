#include "Cimmino/adapters/ThyraBridge.hpp"

#include <Teuchos_DefaultMpiComm.hpp>
#include <Thyra_AddedLinearOpBase.hpp>
#include <Thyra_BlockedLinearOpBase.hpp>
#include <Thyra_DiagonalLinearOpBase.hpp>
#include <Thyra_IdentityLinearOpBase.hpp>
#include <Thyra_ProductVectorBase.hpp>
#include <Thyra_ProductVectorSpaceBase.hpp>
#include <Thyra_ScaledAdjointLinearOpBase.hpp>
#include <Thyra_SpmdVectorBase.hpp>
#include <Thyra_TpetraLinearOp.hpp>
#include <Thyra_ZeroLinearOpBase.hpp>
#include <Tpetra_RowMatrix.hpp>

#include "Cimmino/linalg/TpetraBridge.hpp"
#include "Cimmino/platform/LibraryLock.hpp"
#include "Cimmino/platform/Noise.hpp"
#include "Cimmino/platform/TrilinosCompat.hpp"

namespace Cimmino::detail {
namespace {

using Teuchos::RCP;
using Space = Thyra::VectorSpaceBase<double>;
using SpmdSpace = Thyra::SpmdVectorSpaceBase<double>;
using Vector = Thyra::VectorBase<double>;

template <template <class> class Kind, class Object>
const Kind<double>* as(const Object& object) {
  return dynamic_cast<const Kind<double>*>(&object);
}

[[noreturn]] void refuseSpace(const Teuchos::Describable& space) {
  throw InputError("Block Cimmino takes distributed vector spaces and their products, and not " +
                   space.description());
}

/// Calls `visit` for each part of a space that is no product.
template <class Visit>
void forParts(const Space& space, const Visit& visit) {
  if (const auto* product = as<Thyra::ProductVectorSpaceBase>(space)) {
    for (int k = 0; k < product->numBlocks(); ++k) forParts(*product->getBlock(k), visit);
    return;
  }
  const SpmdSpace* part = as<Thyra::SpmdVectorSpaceBase>(space);
  if (part == nullptr) refuseSpace(space);
  visit(*part);
}

int localSizeOf(const Space& space) {
  Thyra::Ordinal size = 0;
  forParts(space, [&](const SpmdSpace& part) { size += part.localSubDim(); });
  return static_cast<int>(size);
}

/// Borrows the space's communicator.
Team teamOf(const Space& space) {
  MPI_Comm comm = MPI_COMM_SELF;
  forParts(space, [&](const SpmdSpace& part) {
    if (const auto* mpi = dynamic_cast<const Teuchos::MpiComm<Thyra::Ordinal>*>(part.getComm().get()))
      comm = *mpi->getRawMpiComm();
  });
  return Team(comm);
}

Layout layoutOf(const Team& team, const Space& space) {
  Layout layout(team, localSizeOf(space));
  if (layout.global() != space.dim()) refuseSpace(space);
  return layout;
}

/// Both return the end of the values.
double* read(const Vector& vector, double* values) {
  if (const auto* product = as<Thyra::ProductVectorBase>(vector)) {
    for (int k = 0; k < product->productSpace()->numBlocks(); ++k)
      values = read(*product->getVectorBlock(k), values);
    return values;
  }
  Teuchos::ArrayRCP<const double> local;
  dynamic_cast<const Thyra::SpmdVectorBase<double>&>(vector).getLocalData(Teuchos::outArg(local));
  return std::copy_n(local.get(), localSizeOf(*vector.space()), values);
}

const double* write(const double* values, Vector& vector) {
  if (auto* product = dynamic_cast<Thyra::ProductVectorBase<double>*>(&vector)) {
    for (int k = 0; k < product->productSpace()->numBlocks(); ++k)
      values = write(values, *product->getNonconstVectorBlock(k));
    return values;
  }
  Teuchos::ArrayRCP<double> local;
  dynamic_cast<Thyra::SpmdVectorBase<double>&>(vector).getNonconstLocalData(Teuchos::outArg(local));
  const int size = localSizeOf(*vector.space());
  std::copy_n(values, size, local.get());
  return values + size;
}

RCP<const RowMatrix> wrappedMatrix(const ThyraOperator& op) {
  using Wrapper =
      Thyra::TpetraLinearOp<double, Map::local_ordinal_type, Map::global_ordinal_type, Map::node_type>;
  const auto* wrapper = dynamic_cast<const Wrapper*>(&op);
  return wrapper == nullptr ? Teuchos::null
                            : Teuchos::rcp_dynamic_cast<const RowMatrix>(wrapper->getConstTpetraOperator());
}

/// One term of an operator that is a sum of others, and where it begins among this rank's rows and columns.
struct Term {
  RCP<const ThyraOperator> op;
  int row = 0, column = 0;
};

/// Nothing unless it is a blocked operator, a sum, or zero.
std::optional<std::vector<Term>> termsOf(const ThyraOperator& op) {
  std::vector<Term> terms;
  if (const auto* blocked = as<Thyra::BlockedLinearOpBase>(op)) {
    const auto range = blocked->productRange(), domain = blocked->productDomain();
    for (int i = 0, row = 0; i < range->numBlocks(); row += localSizeOf(*range->getBlock(i++))) {
      for (int j = 0, column = 0; j < domain->numBlocks(); column += localSizeOf(*domain->getBlock(j++))) {
        if (blocked->blockExists(i, j) && !blocked->getBlock(i, j).is_null())
          terms.push_back({blocked->getBlock(i, j), row, column});
      }
    }
  } else if (const auto* sum = as<Thyra::AddedLinearOpBase>(op)) {
    for (int k = 0; k < sum->numOps(); ++k) terms.push_back({sum->getOp(k)});
  } else if (as<Thyra::ZeroLinearOpBase>(op) == nullptr) {
    return std::nullopt;
  }
  return terms;
}

bool isDiagonal(const ThyraOperator& op) {
  return as<Thyra::DiagonalLinearOpBase>(op) != nullptr || as<Thyra::IdentityLinearOpBase>(op) != nullptr;
}

Matrix assembled(const Team& team, const ThyraOperator& op) {
  if (const RCP<const RowMatrix> matrix = wrappedMatrix(op); !matrix.is_null())
    return fromTpetra(team, *matrix);
  if (const auto* scaled = as<Thyra::ScaledAdjointLinearOpBase>(op)) {
    Matrix inner = assembled(team, *scaled->getOrigOp());
    for (double& value : inner.values()) value *= scaled->overallScalar();
    return Thyra::real_trans(scaled->overallTransp()) == Thyra::NOTRANS ? std::move(inner)
                                                                        : inner.transposed();
  }
  const Layout rows = layoutOf(team, *op.range()), columns = layoutOf(team, *op.domain());
  std::vector<Entry> entries;
  if (isDiagonal(op)) {
    std::vector<double> values(rows.local(), 1);
    if (const auto* diagonal = as<Thyra::DiagonalLinearOpBase>(op)) read(*diagonal->getDiag(), values.data());
    for (int i = 0; i < rows.local(); ++i) entries.push_back({rows.first() + i, rows.first() + i, values[i]});
  }
  for (const Term& term : termsOf(op).value_or(std::vector<Term>())) {
    const Matrix part = assembled(team, *term.op);
    const std::vector<Id> firstColumn = team.allGather(columns.first() + term.column);
    std::vector<Id> ids = part.columnIds();
    for (Id& id : ids) {
      const int owner = part.columns().ownerOf(id);
      id += firstColumn[owner] - part.columns().firstOf(owner);
    }
    for (int i = 0; i < part.rows().local(); ++i)
      part.local().forRow(i, [&](int c, double value) {
        entries.push_back({rows.first() + term.row + i, ids[c], value});
      });
  }
  return Matrix::fromEntries(rows, columns, std::move(entries));
}

class TpetraView : public Operator {
 public:
  TpetraView(RCP<const ThyraOperator> op, RCP<const Map> map) : op_(std::move(op)), map_(std::move(map)) {}

  RCP<const Map> getDomainMap() const override { return map_; }
  RCP<const Map> getRangeMap() const override { return map_; }
  bool hasTransposeApply() const override { return op_->opSupported(Thyra::TRANS); }
  void apply(const MultiVector& x, MultiVector& y, Teuchos::ETransp mode, double alpha,
             double beta) const override {
    const bool isPlain = mode == Teuchos::NO_TRANS;
    const int width = static_cast<int>(x.getNumVectors());
    const auto in = Thyra::createMembers(isPlain ? op_->domain() : op_->range(), width);
    const auto out = Thyra::createMembers(isPlain ? op_->range() : op_->domain(), width);
    copyBack(x, *in);
    op_->apply(isPlain ? Thyra::NOTRANS : Thyra::TRANS, *in, out.ptr(), 1, 0);
    y.update(alpha, copyOnto(map_, *out), beta);
  }

 private:
  RCP<const ThyraOperator> op_;
  RCP<const Map> map_;
};

void requireLocalSize(const Map& map, const Space& space) {
  if (teamOf(space).any(localSize(map) != localSizeOf(space)))
    throw InputError("a Thyra vector or operator is not distributed as the matrix is");
}

}  // namespace

std::string partWithoutEntries(const ThyraOperator& op) {
  if (!wrappedMatrix(op).is_null() || isDiagonal(op)) return "";
  if (const auto* scaled = as<Thyra::ScaledAdjointLinearOpBase>(op))
    return partWithoutEntries(*scaled->getOrigOp());
  const std::optional<std::vector<Term>> terms = termsOf(op);
  if (!terms) return "a " + Teuchos::typeName(op).substr(0, Teuchos::typeName(op).find('<'));
  for (const Term& term : *terms) {
    if (std::string part = partWithoutEntries(*term.op); !part.empty()) return part;
  }
  return "";
}

RCP<const RowMatrix> matrixOf(const ThyraOperator& op) {
  if (RCP<const RowMatrix> matrix = wrappedMatrix(op); !matrix.is_null()) return matrix;
  if (const std::string part = partWithoutEntries(op); !part.empty()) {
    throw InputError("Block Cimmino needs the matrix's entries, but the operator is or holds " + part +
                     " that is not a Tpetra::RowMatrix; assemble it, or give an assembled approximation");
  }
  const LibraryLock lock;
  const Team team = privateTeam(teamOf(*op.range()));
  const RCP<const RowMatrix> copy = team.together([&] { return asRowMatrix(assembled(team, op)); });
  // Its maps borrow the team's communicator.
  return Teuchos::rcpWithEmbeddedObjPostDestroy(
      copy.get(), std::make_shared<std::pair<Team, RCP<const RowMatrix>>>(team, copy), false);
}

std::vector<int> blocksOf(const ThyraOperator& op) {
  std::vector<int> blockOfRow;
  int blocks = 0;
  forParts(*op.range(),
           [&](const SpmdSpace& part) { blockOfRow.insert(blockOfRow.end(), part.localSubDim(), blocks++); });
  return blocks > 1 ? blockOfRow : std::vector<int>();
}

bool ChangeWatch::hasChanged(const ThyraOperator& op) {
  if (!wrappedMatrix(op).is_null()) return false;
  const bool isPlain = op.opSupported(Thyra::NOTRANS);
  if (!isPlain && !op.opSupported(Thyra::TRANS)) return true;
  const auto in = Thyra::createMember(isPlain ? op.domain() : op.range());
  const auto out = Thyra::createMember(isPlain ? op.range() : op.domain());
  const Team team = teamOf(*op.range());
  std::vector<double> values(localSizeOf(*in->space()));
  for (int i = 0; i < count(values); ++i) values[i] = noise(team.rank(), i);
  write(values.data(), *in);
  op.apply(isPlain ? Thyra::NOTRANS : Thyra::TRANS, *in, out.ptr(), 1, 0);
  values.resize(localSizeOf(*out->space()));
  read(*out, values.data());
  values.swap(product_);
  return team.any(values != product_);
}

RCP<const Operator> asTpetraOperator(const RCP<const ThyraOperator>& op, const RCP<const Map>& map) {
  requireLocalSize(*map, *op->domain());
  requireLocalSize(*map, *op->range());
  return Teuchos::rcp(new TpetraView(op, map));
}

MultiVector copyOnto(const RCP<const Map>& map, const ThyraVectors& from) {
  requireLocalSize(*map, *from.range());
  MultiVector copy(map, from.domain()->dim(), false);
  Panel column(localSize(*map), 1);
  for (int j = 0; j < from.domain()->dim(); ++j) {
    read(*from.col(j), column.row(0));
    copyColumns(column, copy, j);
  }
  return copy;
}

void copyBack(const MultiVector& from, ThyraVectors& into) {
  requireLocalSize(*from.getMap(), *into.range());
  Panel column(static_cast<int>(from.getLocalLength()), 1);
  for (int j = 0; j < into.domain()->dim(); ++j) {
    copyColumns(from, j, column);
    write(column.row(0), *into.col(j));
  }
}

}  // namespace Cimmino::detail
