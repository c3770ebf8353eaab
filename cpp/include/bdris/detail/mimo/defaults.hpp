// Written by cpp/write_defaults.py from python/bdris_fast/_solvers/defaults.py. Do not edit.
#pragma once

namespace bdris::detail {

constexpr auto kAscentTol = 1e-10;
constexpr auto kAscentTolSingle = 1e-08;
constexpr auto kAlternatingTol = 0.0001;
constexpr auto kMaxIter = 1000;
constexpr auto kRateTol = 1e-07;
constexpr auto kRateMaxIter = 100000;

}  // namespace bdris::detail
