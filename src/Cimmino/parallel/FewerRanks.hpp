#pragma once

#include "Cimmino/parallel/Exchange.hpp"

namespace Cimmino::detail {

/// Moves the rows of a small problem to fewer ranks. Each run of neighbouring ranks gives its rows to the
/// first of the run, so the rows keep their numbers. Calls are collective over all the ranks.
class FewerRanks {
 public:
  /// The most ranks in a run. So no rank takes more than that many shares, however many ranks there are.
  static constexpr int run = 8;

  explicit FewerRanks(const Layout& rows);

  bool remains() const { return all_.rank() % run == 0; }
  /// On the ranks that remain: the rows, among a team of just those ranks.
  const Layout& layout() const { return layout_; }

  /// Runs `work` on the ranks that remain, where it may use their team.
  template <class Work>
  void onRemaining(Work&& work) const {
    all_.checkpoint();
    if (remains()) layout_.team().together(work);
  }

  /// The items of a run's ranks, in order, on its first.
  template <class T>
  std::vector<T> collect(const std::vector<T>& items) const {
    std::vector<std::size_t> counts(all_.size());
    counts[all_.rank() - all_.rank() % run] = items.size();
    return all_.route(items.data(), counts).items;
  }
  /// It imports values by rows to the ranks that remain, and exports them back.
  const Exchange& exchange() const { return exchange_; }

 private:
  Team all_;
  Layout layout_;
  Exchange exchange_;
};

}  // namespace Cimmino::detail
