// For `history=`, in the solvers of power.
#pragma once

#include "bdris/detail/linalg/exponents.hpp"
#include "bdris/detail/surface/job.hpp"

namespace bdris::detail {

// The amplitudes after each step of the climb that ended highest.
class History {
 public:
  void add(double amplitude) {
    if (is_kept) last_.push_back(amplitude);
  }

  void end_climb() {
    if (!last_.empty() && (best_.empty() || last_.back() > best_.back() * (1 + 1e-9)))
      best_.swap(last_);
    last_.clear();
  }

  // As powers, for the next link to begin afresh.
  void hand_over(const HistorySink& sink, Index item, int exponent, double gain) {
    end_climb();
    for (double& amplitude : best_) amplitude = power_of(amplitude, exponent, gain);
    sink.put(item, best_);
    best_.clear();
  }

  bool is_kept = false;

 private:
  std::vector<double> last_, best_;
};

}  // namespace bdris::detail
