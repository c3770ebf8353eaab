// The one rule for starts: go on until the best value has been reached again.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "bdris/detail/search/constants.hpp"

namespace bdris::detail {

// How a start ended.
struct Outcome {
  double value = 0;
  double tolerance = 0;    // Within this, another value is the same maximum.
  double first_value = 0;  // That of its first maximum, before any change of streams.
  Index steps = 0;         // Of the climb to that.
  bool is_unbeatable = false;
};

class Agreement {
 public:
  // So many starts may follow the first.
  explicit Agreement(Index allowance) : allowance_(allowance) {}

  // Takes the next start, and returns whether that is enough. Two that agree are. But lesser maxima
  // and long climbs show a rugged landscape, whose best maximum may be rare. The best value must
  // then be reached more often.
  bool is_settled_by(Outcome next) {
    if (outcomes_.empty() || next.value > best_.value) best_ = next;
    steps_ += outcomes_.empty() ? 0 : next.steps;
    const auto random_starts = static_cast<Index>(outcomes_.size());
    outcomes_.push_back(next);
    if (random_starts >= allowance_ || best_.is_unbeatable) return true;
    Index hits = 0;
    Index doubts = 0;
    for (const Outcome& one : outcomes_) {
      const double lowest = best_.value - std::min(best_.tolerance, one.tolerance);
      hits += std::isfinite(lowest) && one.value >= lowest ? 1 : 0;
      doubts += one.first_value >= lowest ? 0 : 1;
    }
    disagree = doubts >= kDisagreement;
    const Index sure = hits - std::min(doubts, kMostDoubts);
    if (sure < 2) return false;
    const double length =
        static_cast<double>(steps_) / static_cast<double>(random_starts) / kEasyClimb;
    return static_cast<double>(sure) >= length * length;
  }

  bool disagree = false;  // The starts so far.

 private:
  Index allowance_;
  std::vector<Outcome> outcomes_;
  Outcome best_;
  Index steps_ = 0;  // Of the random starts.
};

}  // namespace bdris::detail
