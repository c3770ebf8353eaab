// The least of the users' rates, at the whole power.
#pragma once

#include "bdris/detail/objective/balance.hpp"
#include "bdris/detail/objective/wideband_max_min_rate.hpp"

namespace bdris::detail {

class MaxMinRate : public Balance {
 public:
  BDRIS_COLD MaxMinRate(LinkViews& link, const Terms& /*terms*/) : Balance(link, false) {}

  bool begin(const Conditions& conditions) override {
    take(conditions);
    if (!take_snr()) return false;
    capacity_.find(snr_);
    limits_.find_gains(stream_);
    bound_ = limits_.fair_rate(snr_, capacity_);
    leave_out_the_unheard(true);
    return true;
  }

  void report(PerSubcarrier& h, const SearchPoint& /*point*/, Report& out) override {
    precode(h, nullptr, beams_);
    report_rate(h, out);
  }

 protected:
  // With as many users as antennas the precoder is all but fixed, so the busiest transmitter alone
  // sets the rate.
  static constexpr bool kHasKinksAtLimits = true;
};

inline Objective* make_max_min_rate(LinkViews& link, const Terms& terms) {
  return link.band().sizes.tones > 1 ? make_with_limits<WidebandMaxMinRate>(link, terms)
                                     : make_with_limits<MaxMinRate>(link, terms);
}

inline constexpr ObjectiveKind kMaxMinRate{"max-min-rate", ObjectiveKind::Beams::for_users,
                                           make_max_min_rate};

}  // namespace bdris::detail
