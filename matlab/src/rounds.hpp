// Spreads a batch over threads, in rounds. Between rounds no other thread lives, so the host can
// end the call there on Ctrl-C, in whatever way it does that.
#pragma once

#include <exception>

#include "bdris/detail/simd/threads.hpp"
#include "host.hpp"

namespace bdris::matlab {

// `threads` is 0 for the host's usual number. Rethrows what the first failing link threw.
inline void for_each_link(Index links, Index threads, bool may_be_small,
                          const std::function<void(Index, detail::Schedule)>& solve) {
  using Clock = std::chrono::steady_clock;
  std::atomic<Index> next{0};
  std::mutex mutex;
  std::exception_ptr error;
  Index failed = links;
  Clock::time_point until = Clock::now() + std::chrono::microseconds(200);
  const auto round = [&](detail::Schedule schedule) {
    schedule.claim = nullptr;  // A solver is given one link.
    for (Index link = next++; link < links; link = next++) {
      try {
        solve(link, schedule);
      } catch (...) {
        const std::scoped_lock lock(mutex);
        if (link < failed) error = std::current_exception();
        failed = std::min(failed, link);
        next = links;
      }
      if (Clock::now() > until) break;
    }
    return detail::Status::done;
  };

  if (may_be_small) round({});  // A small call starts no thread.
  while (next < links) {
    if (threads == 0) threads = usual_threads();
    until = Clock::now() + std::chrono::milliseconds(200);
    detail::Team::run({links - next, 1, threads}, round, [](Index /*finished*/) { return false; });
    if (next < links) allow_interrupt();
  }
  if (error) std::rethrow_exception(error);
}

}  // namespace bdris::matlab
