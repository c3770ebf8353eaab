// The threads that help one link through its large loops.
//
// A loop takes microseconds, so they wait awake. Each has its own piece, whose data then stays in
// its cache. The caller takes over any piece that has not been begun, so a helper without a core
// delays nothing. Cores that share no cache hand data over so slowly that only large loops gain, so
// the crew measures how far apart they are.
#pragma once

#include <algorithm>
#include <atomic>
#include <cfenv>
#include <chrono>
#include <deque>
#include <thread>
#include <vector>

#include "bdris/detail/simd/workspace.hpp"

namespace bdris::detail {

// False if the system has no more threads. Those that started then share the work.
template <class Work>
bool start_thread(std::vector<std::thread>& threads, const Work& work) {
  // On Windows a thread does not inherit this, and MinGW's logarithms would round differently.
  std::fenv_t rounding;
  std::fegetenv(&rounding);
  try {
    threads.emplace_back([rounding, work] {
      std::fesetenv(&rounding);
      work();
    });
  } catch (const std::exception&) {
    return false;
  }
  return true;
}

class Crew {
 public:
  Crew() = default;
  Crew(const Crew&) = delete;
  Crew& operator=(const Crew&) = delete;
  ~Crew() {
    for (Seat& seat : seats_) seat.state.store(kDismissed);
    for (std::thread& thread : threads_) thread.join();
  }

  // Returns the operations from which a loop now gains.
  Index run(const Pieces& loop) {
    const Clock::time_point now = Clock::now();
    if (helpers() > 0 && now > next_check_) check_distance();
    const bool gains = loop.operations >= least_;
    const Index earned =
        std::max<Index>((now - begin_) / kWorthAThread, loop.operations / kLongLoop);
    while (gains && may_hire_ && helpers() < std::min(loop.count - 1, earned)) hire();
    const Index offered = gains ? std::min(helpers(), loop.count - 1) : 0;
    loop_ = &loop;
    for (Index k = 0; k < offered; ++k) seats_[k].state.store(kOffered, std::memory_order_release);
    loop.run(loop.data, 0);
    for (Index k = offered + 1; k < loop.count; ++k) loop.run(loop.data, k);
    for (Index k = 0; k < offered; ++k) serve(seats_[k], k + 1);
    for (Index k = 0; k < offered; ++k) wait_until_idle(seats_[k]);
    return helpers() > 0 ? least_ : kLongLoop;
  }

 private:
  enum State : std::uint8_t { kIdle, kOffered, kTaken, kDismissed };
  using Clock = std::chrono::steady_clock;
  // A thread takes longer to start than a few loops would save. So each waits for so much time, or
  // for a loop with so many operations.
  static constexpr std::chrono::microseconds kWorthAThread{500};
  static constexpr Index kLongLoop = 1 << 18;
  static constexpr std::chrono::microseconds kSoon{100};

  struct Seat {
    std::atomic<State> state{kIdle};
    std::atomic<bool> is_needed{false};  // It should stay awake.
    char rest_of_cache_line[126]{};
  };

  [[nodiscard]] Index helpers() const { return static_cast<Index>(threads_.size()); }

  void hire() {
    Seat* const seat = &seats_.emplace_back();
    may_hire_ = start_thread(threads_, [this, seat, piece = helpers() + 1] {
      for (Index turn = 0; seat->state.load(std::memory_order_relaxed) != kDismissed;) {
        const bool is_needed =
            seat->is_needed.load(std::memory_order_relaxed) && seat->is_needed.exchange(false);
        serve(*seat, piece) || is_needed ? void(turn = 0) : wait(++turn);
      }
    });
    if (!may_hire_) seats_.pop_back();
    next_check_ = Clock::now() + kSoon;  // It has started by then.
  }

  // By the quickest of a few empty loops with the last helper.
  void check_distance() {
    constexpr std::chrono::nanoseconds kLongest{1500};
    const Pieces nothing{0, 0, [](void* /*data*/, Index /*piece*/) {}, nullptr};
    Seat& seat = seats_.back();
    loop_ = &nothing;
    Clock::duration least = kLongest;
    for (int turn = 0; turn < 3; ++turn) {
      const Clock::time_point begin = Clock::now();
      seat.state.store(kOffered, std::memory_order_release);
      while (seat.state.load() != kIdle && Clock::now() - begin < kLongest) continue;
      least = std::min(least, Clock::now() - begin);
      serve(seat, 0);
      wait_until_idle(seat);
    }
    seat.is_needed = true;
    // A loop's data must travel too. This rule suits cores that are 80 ns apart, and 400.
    const auto nanoseconds = static_cast<Index>(least / std::chrono::nanoseconds(1));
    least_ = std::max(2 * kLeastPiece, 2 * nanoseconds * nanoseconds);
    next_check_ = Clock::now() + (least < kLongest ? kWorthAThread : kSoon);
  }

  static void wait_until_idle(const Seat& seat) {
    for (Index turn = 0; seat.state.load(std::memory_order_acquire) != kIdle;) wait(++turn);
  }

  bool serve(Seat& seat, Index piece) {
    State offered = kOffered;
    if (seat.state.load(std::memory_order_relaxed) != kOffered ||
        !seat.state.compare_exchange_strong(offered, kTaken, std::memory_order_acquire))
      return false;
    loop_->run(loop_->data, piece);
    seat.state.store(kIdle, std::memory_order_release);
    return true;
  }

  // After some microseconds it lets other threads have the core, and after a millisecond it sleeps.
  static void wait(Index turn) {
    constexpr Index kSpins = 16000;
    constexpr Index kYields = 4000;
    if (turn > kSpins + kYields) return std::this_thread::sleep_for(std::chrono::microseconds(100));
    if (turn > kSpins) std::this_thread::yield();
  }

  std::deque<Seat> seats_;
  std::vector<std::thread> threads_;
  const Pieces* loop_ = nullptr;
  Clock::time_point begin_ = Clock::now(), next_check_;
  Index least_ = 2 * kLeastPiece;
  bool may_hire_ = true;
};

}  // namespace bdris::detail
