#pragma once

#include "Cimmino/inverse/Inverse.hpp"

namespace Cimmino::detail {

/// `M R = sum_k M_k R_k`, where `M_k` solves the equations of block k. With fewer blocks than ranks, the
/// spare ranks help with the blocks that can use them.
class BlockSum : public Inverse {
 public:
  using Block = DistributedBlocks::Block;

  /// `M_k`. Calls are as an `Inverse`'s, but collective over the block's group, whose root holds the block.
  /// Helpers have a block with no rows.
  class Term {
   public:
    virtual ~Term() = default;
    /// To move to another group, call it again.
    virtual Forecast analyze(const Team& group) = 0;
    /// The verdict's row counts from the block's first.
    virtual Verdict factor(double megabytes, bool valuesChanged) = 0;
    virtual void reserve(int width) = 0;
    /// `Z += M_k R_k`, ghosts included.
    virtual void add(const Panel& r, Panel& z) = 0;
    /// `R_k = M_k^T Z`, for an R of zeros.
    virtual void setTransposed(const Panel& z, Panel& r) = 0;
  };

  BlockSum(const Matrix& b, const MakeBlocks& makeBlocks) : Inverse(b), blocks_(makeBlocks(b)) {}

  Forecast analyze() override;
  Verdict factor(double megabytes, bool valuesChanged) override;
  void reserve(int width) override;
  void apply(const Panel& r, Panel& z) override;
  void applyTransposed(const Panel& z, Panel& r) override;
  const DistributedBlocks* blocks() const override { return &blocks_; }
  void describe(Description& description) const override;

 protected:
  /// A block that this rank holds, or helps with.
  struct Member {
    const Block& block;
    Term& term;
    Team group;
    Forecast forecast = term.analyze(group);
  };

  /// Makes and keeps the term of the next member.
  virtual Term& addTerm(const Block& block) = 0;

  DistributedBlocks blocks_;
  std::vector<Member> members_;
  int blockCount_ = 0;  ///< On all ranks.

 private:
  void shareBlocks();
  Forecast forecast() const;

  const Block noRows_{-1, 0, 0, {}};
};

}  // namespace Cimmino::detail
