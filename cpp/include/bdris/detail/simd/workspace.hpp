// What long computations need from their surroundings: scratch memory and a way to be stopped.
#pragma once

#include <cstdint>
#include <exception>
#include <memory>

#include "bdris/detail/simd/lanes.hpp"

namespace bdris::detail {

// Uninitialised memory on a cache line that only grows, so that a batch allocates once. It is
// aligned by hand, since the aligned allocator is slow enough to show in a single call.
template <class V>
class Scratch {
 public:
  V* get(Index count) {
    if (count > capacity_) {
      memory_.reset(new char[static_cast<std::size_t>(count) * sizeof(V) + kLine]);
      capacity_ = count;
    }
    char* start = memory_.get();
    return start ? reinterpret_cast<V*>(start + kLine -
                                        reinterpret_cast<std::uintptr_t>(start) % kLine)
                 : nullptr;
  }

  [[nodiscard]] Index capacity() const { return capacity_; }

 private:
  static constexpr std::size_t kLine = 64;
  static_assert(alignof(V) <= kLine);
  std::unique_ptr<char[]> memory_;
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
