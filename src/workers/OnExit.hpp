#pragma once

namespace Cimmino::workers {

/// Runs an action when its scope ends, however it does.
template <class Action>
class OnExit {
 public:
  explicit OnExit(Action action) : action_(action) {}
  ~OnExit() { action_(); }
  OnExit(const OnExit&) = delete;
  OnExit& operator=(const OnExit&) = delete;

 private:
  Action action_;
};

}  // namespace Cimmino::workers
