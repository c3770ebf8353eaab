// One batch call without the GIL.
#pragma once

#include "arrays.hpp"
#include "bdris/detail/simd/threads.hpp"
#include "gil.hpp"

namespace bdris::python {

// False if the kernel met a number that is not finite. `cost` is about the nanoseconds of an item.
// `progress` may be null, and is called now and then with the number that are finished.
inline bool run(Index items, Index cost, int threads, const detail::Team::Kernel& kernel,
                PyObject* progress = nullptr) {
  if (items == 0) return true;
  if (items == 1 && cost < 5000) return detail::unguarded(kernel({}));  // Too short to interrupt.
  // Claims of some 50 microseconds, in whole packs where the items are small.
  Index grain = std::max<Index>(1, 50000 / cost);
  if (grain > 16) grain -= grain % 16;
  detail::Status status = detail::Status::done;
  {
    WithoutGil released;
    status = detail::Team::run({items, grain, threads}, kernel, [&](Index finished) {
      return released.interrupted(progress, finished);
    });
  }
  if (PyErr_Occurred()) throw py::error_already_set();
  return detail::unguarded(status);
}

}  // namespace bdris::python
