// What a kernel knows of the threads that run it.
#pragma once

#include <new>

#include "bdris/detail/simd/workspace.hpp"

namespace bdris::detail {

enum class Status : std::uint8_t { done, not_finite, out_of_memory, stopped };

// One thread's view of a batch. As it starts, that is a single item, and nothing interrupts it.
struct Schedule {
  void* context = nullptr;
  bool (*claim)(void* context, Index* begin, Index* end) = nullptr;  // False when none are left.
  bool (*should_stop)(void* context) = nullptr;
  bool is_caller = true;

  // A batch with fewer items than threads has so many for each. `share` calls `work` on them all,
  // and `lend` lets them help with one loop.
  Index threads = 1;
  Status (*share)(const Schedule& own, Status (*work)(void* data, Schedule), void* data) = nullptr;
  InterruptCheck::Lend lend = nullptr;
};

// The frame of every kernel, so that none of our exceptions leaves its module.
template <class Body>
Status guarded(Schedule schedule, const Body& body) {
  try {
    InterruptCheck interrupt(schedule.should_stop, schedule.context, schedule.threads,
                             schedule.lend);
    return body(interrupt) ? Status::done : Status::not_finite;
  } catch (const std::bad_alloc&) {
    return Status::out_of_memory;
  } catch (const Stopped&) {
    return Status::stopped;
  }
}

// Throws again what `guarded` caught. False if a number was not finite.
inline bool unguarded(Status status) {
  if (status == Status::out_of_memory) throw std::bad_alloc();
  if (status == Status::stopped) throw Stopped{};
  return status == Status::done;
}

// Runs body(begin, end) on claimed items for as long as it returns true.
template <class Body>
bool for_each_claim(Schedule schedule, const Body& body) {
  Index begin = 0;
  Index end = 1;
  while (!schedule.claim || schedule.claim(schedule.context, &begin, &end)) {
    if (!body(begin, end)) return false;
    if (!schedule.claim) break;
  }
  return true;
}

}  // namespace bdris::detail
