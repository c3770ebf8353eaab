// The frame of every kernel.
#pragma once

#include <new>

#include "bdris/detail/simd/workspace.hpp"
#include "tables.hpp"

namespace bdris::detail {

// No exception leaves the module.
template <class Body>
Status guarded(Schedule schedule, const Body& body) {
  try {
    InterruptCheck interrupt(schedule.should_stop, schedule.context);
    return body(interrupt) ? Status::done : Status::not_finite;
  } catch (const std::bad_alloc&) {
    return Status::out_of_memory;
  } catch (const Stopped&) {
    return Status::stopped;
  }
}

// Runs body(begin, end) on claimed items for as long as it returns true.
template <class Body>
bool for_each_claim(Schedule schedule, const Body& body) {
  Index begin = 0;
  Index end = 0;
  while (schedule.claim(schedule.context, &begin, &end)) {
    if (!body(begin, end)) return false;
  }
  return true;
}

}  // namespace bdris::detail
