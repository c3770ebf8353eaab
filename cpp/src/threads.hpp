// Spreads a batch over threads that live for one call, so there is no pool for fork() to break.
#pragma once

#include <functional>

#include "tables.hpp"

namespace bdris::detail {

struct Batch {
  Index items;
  Index grain;  // Items per claim.
  int threads;
};

// Runs `kernel` on the calling thread and on up to threads - 1 others. `interrupted` is called
// only on the calling thread, every 50 ms or so, and ends the batch by returning true.
Status run_batch(Batch batch, const std::function<Status(Schedule)>& kernel,
                 const std::function<bool()>& interrupted);

}  // namespace bdris::detail
