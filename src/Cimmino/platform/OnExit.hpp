#pragma once

namespace Cimmino::detail {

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

/// Gives a variable its present value back when the scope of the result ends.
template <class T>
auto restoredOnExit(T& variable) {
  return OnExit([&variable, before = variable] { variable = before; });
}

}  // namespace Cimmino::detail
