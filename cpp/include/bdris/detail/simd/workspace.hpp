// What long computations need from their surroundings: scratch memory, a way to be stopped, and
// threads to help them.
#pragma once

#include <cstdint>
#include <cstdlib>
#include <exception>
#include <memory>
#include <new>

#include "bdris/detail/simd/caches.hpp"

namespace bdris::detail {

// Memory on a cache line that only grows, so that a batch allocates once. It is aligned by hand,
// since the aligned allocator is slow enough to show in a single call.
template <class V, bool Zeroed = false>
class Scratch {
 public:
  V* get(Index count) {
    if (count > capacity_) grow(count);
    return data_;
  }

 private:
  static constexpr std::size_t kLine = 64;
  static_assert(alignof(V) <= kLine);

  struct Free {
    void operator()(char* memory) const { std::free(memory); }
  };

  BDRIS_NOINLINE void grow(Index count) {
    const std::size_t bytes = static_cast<std::size_t>(count) * sizeof(V) + kLine;
    auto* memory = static_cast<char*>(Zeroed ? std::calloc(bytes, 1) : std::malloc(bytes));
    if (!memory) throw std::bad_alloc();
    memory_.reset(memory);
    ask_for_huge_pages(memory, bytes);
    data_ = reinterpret_cast<V*>(memory + kLine - reinterpret_cast<std::uintptr_t>(memory) % kLine);
    capacity_ = count;
  }

  std::unique_ptr<char, Free> memory_;
  V* data_ = nullptr;
  Index capacity_ = 0;
};

struct Stopped : std::exception {};

// A loop that threads can share.
struct Pieces {
  Index count;
  Index operations;  // Of all.
  void (*run)(void* data, Index piece);
  void* data;
};

constexpr Index kLeastPiece = 1 << 13;  // Fewer operations take less time than handing them over.

// Counts work, asks about once a millisecond whether to stop, and throws Stopped if so. It reaches
// every long loop, so it also holds the threads that the link may use there.
class InterruptCheck {
 public:
  // Runs a loop, and returns the operations from which the next is worth offering.
  using Lend = Index (*)(void* context, const Pieces& loop);

  InterruptCheck() = default;
  InterruptCheck(bool (*should_stop)(void*), void* context, Index most_threads, Lend lender)
      : threads(most_threads), should_stop_(should_stop), lend_(lender), context_(context) {}

  [[nodiscard]] bool shares(Index operations) const {
    return threads > 1 && operations >= least_shared_;
  }
  void lend(const Pieces& loop) { least_shared_ = lend_(context_, loop); }

  void count(Index operations) {
    done_ += operations;
    if (done_ < (Index{1} << 20)) return;
    done_ = 0;
    least_shared_ = 2 * kLeastPiece;  // That may have changed.
    if (should_stop_ && should_stop_(context_)) throw Stopped{};
  }

  Index threads = 1;
  Index piece = 0;  // From 1 on, within a loop that is shared.

 private:
  bool (*should_stop_)(void*) = nullptr;
  Lend lend_ = nullptr;
  void* context_ = nullptr;
  Index done_ = 0;
  Index least_shared_ = 2 * kLeastPiece;
};

}  // namespace bdris::detail
