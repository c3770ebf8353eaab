// What long computations need from their surroundings: scratch memory and a way to be stopped.
#pragma once

#include <exception>
#include <memory>

#include "bdris/detail/simd/lanes.hpp"

namespace bdris::detail {

// Uninitialised memory that only grows, so that a batch allocates once.
template <class V>
class Scratch {
 public:
  V* get(Index count) {
    if (count > capacity_) {
      data_.reset(new V[static_cast<std::size_t>(count)]);
      capacity_ = count;
    }
    return data_.get();
  }

 private:
  std::unique_ptr<V[]> data_;
  Index capacity_ = 0;
};

struct Stopped : std::exception {};

// Counts work, asks about once a millisecond whether to stop, and throws Stopped if so.
class Pulse {
 public:
  Pulse() = default;
  Pulse(bool (*should_stop)(void*), void* context) : should_stop_(should_stop), context_(context) {}

  void count(Index operations) {
    done_ += operations;
    if (done_ < (Index{1} << 20)) return;
    done_ = 0;
    if (should_stop_ && should_stop_(context_)) throw Stopped{};
  }

 private:
  bool (*should_stop_)(void*) = nullptr;
  void* context_ = nullptr;
  Index done_ = 0;
};

}  // namespace bdris::detail
