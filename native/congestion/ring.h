#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include "runtime/prefetch.h"

namespace erizo {

// A queue that allocates only when it reaches a new greatest size. Its user bounds it.
template <typename Item>
class Ring {
 public:
  bool empty() const { return size_ == 0; }
  size_t size() const { return size_; }

  Item& operator[](size_t index) { return items_[(first_ + index) & mask_]; }
  const Item& operator[](size_t index) const { return items_[(first_ + index) & mask_]; }

  void push(const Item& item) {
    if (size_ == items_.size()) grow();
    (*this)[size_++] = item;
  }

  Item pop() {
    const Item item = (*this)[0];
    drop(1);
    return item;
  }

  void prefetchEnds() const {
    prefetch(items_.data() + (first_ & mask_));
    prefetch(items_.data() + ((first_ + size_) & mask_), 32);
  }

  void drop(size_t count) {
    first_ += count;
    size_ -= count;
  }

 private:
  void grow() {
    std::vector<Item> larger(std::max<size_t>(8, size_ * 2));
    for (size_t index = 0; index < size_; ++index) larger[index] = (*this)[index];
    items_ = std::move(larger);
    mask_ = items_.size() - 1;
    first_ = 0;
  }

  std::vector<Item> items_;
  size_t mask_ = 0;
  size_t first_ = 0;
  size_t size_ = 0;
};

}  // namespace erizo
