// Refuses real channels that fit as amplitudes, but more likely mean something else.
#pragma once

#include "input.hpp"

namespace bdris::matlab {

// Gains in dB are all well below 0, which amplitudes never are.
inline void refuse_decibels(const Input& h) {
  constexpr double kLowest = -250;
  constexpr double kHighest = -20;
  if (!h.is_real() || h.count() < 2) return;
  for (Index place = 0, end = h.count(); place < end; ++place) {
    if (const double x = h[place].real(); !(kLowest <= x && x <= kHighest)) return;
  }
  throw Failure(kValue, "all of " + h.name() +
                            " is real and below -20. That fits as amplitudes, but looks like "
                            "decibels. For amplitudes pass complex(" +
                            h.name() + "), and for decibels 10 .^ (" + h.name() +
                            " / 20) .* exp(1i * phase)");
}

// A last axis of 2 would be two links. Small arrays meet that by chance.
inline void refuse_parts(const Input& h_ri, const Input& h_it) {
  constexpr Index kMany = 32;
  const auto has_parts = [&](const Input& h) {
    const bool is_batch = h.dims().size() > 2 || h_ri.dims() == h_it.dims();
    return h.is_real() && is_batch && h.dims().back() == 2 && h.count() >= kMany;
  };
  if (!has_parts(h_ri) || !has_parts(h_it)) return;
  std::string before;
  for (std::size_t k = 1; k < h_ri.dims().size(); ++k) before += ":, ";
  throw Failure(
      kShape, h_ri.described() + " and " + h_it.described() +
                  ", and both are real. That fits as two links, but looks like real and imaginary "
                  "parts. For two links pass complex(hRI). For parts pass complex(h(" +
                  before + "1), h(" + before + "2)) in place of each channel h");
}

}  // namespace bdris::matlab
