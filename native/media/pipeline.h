#pragma once

#include <tuple>
#include <utility>

namespace erizo {

// The stages that a track's packets pass, in order. Each has `bool process(Item&)` and returns
// false to stop the packet. They are joined at compile time, so a stage costs no call.
template <class... Stages>
class Pipeline {
 public:
  explicit Pipeline(Stages... stages) : stages_(std::move(stages)...) {}

  template <class Item>
  bool process(Item& item) {
    return (std::get<Stages>(stages_).process(item) && ...);
  }

  template <class Stage>
  Stage& stage() {
    return std::get<Stage>(stages_);
  }
  template <class Stage>
  const Stage& stage() const {
    return std::get<Stage>(stages_);
  }

 private:
  std::tuple<Stages...> stages_;
};

}  // namespace erizo
