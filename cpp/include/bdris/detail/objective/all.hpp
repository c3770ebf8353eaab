// Every objective that is built in.
#pragma once

#include "bdris/detail/objective/capacity.hpp"
#include "bdris/detail/objective/custom.hpp"
#include "bdris/detail/objective/max_min_rate.hpp"
#include "bdris/detail/objective/min_power.hpp"
#include "bdris/detail/objective/power.hpp"
#include "bdris/detail/objective/sum_rate.hpp"

namespace bdris::detail {

// Python finds them by name. Null ends the list.
inline constexpr const ObjectiveKind* kObjectives[] = {
    &kPower, &kCapacity, &kSumRate, &kMaxMinRate, &kMinPower, &kCustom, nullptr};

}  // namespace bdris::detail
