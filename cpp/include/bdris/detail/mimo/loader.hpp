// Fills a Link from the caller's arrays, scaled so that its largest term is near 1.
#pragma once

#include "bdris/detail/linalg/exponents.hpp"
#include "bdris/detail/mimo/link.hpp"

namespace bdris::detail {

// Row-major channels, as the caller holds them.
template <class T>
struct LinkInput {
  const std::complex<T>* h_ri;
  const std::complex<T>* h_it;
  const std::complex<T>* h_rt;  // May be null.
};

template <int K>
class Loader {
 public:
  Loader(const Layout& layout, Link<K>& link, InterruptCheck& interrupt)
      : layout_(layout),
        link_(link),
        interrupt_(interrupt),
        b_peaks_(link.groups()),
        c_peaks_(link.groups()) {}

  // Row i of H_RT and H_RI is multiplied by row_gains[i]. False if a channel holds NaN or infinity.
  template <class T>
  BDRIS_NOINLINE bool load(const LinkInput<T>& input, const Reals& row_gains) {
    const Layout layout = layout_;
    const Index n_rx = link_.n_rx;
    const Index n_tx = link_.n_tx;
    const Target b = link_.b.target();
    const Target c = link_.c.target();
    for (Index first = 0; first < layout.elements; first += kChunk) {
      const Index last = std::min(first + kChunk, layout.elements);
      for (Index i = 0; i < n_rx; i += kQuad) {
        const Quad gains = row_gains.quads()[i / kQuad];
        const std::complex<T>* from = input.h_ri + i * layout.elements;
        for (Index n = first; n < last; ++n) {
          b[n][i / kQuad] =
              scaled(read(from + layout.element(n), layout.elements, n_rx - i), gains);
        }
      }
    }
    const Index each = 4 * n_tx * link_.elements() / link_.groups();
    in_pieces(interrupt_, link_.groups(), each, [&](Index begin, Index end, auto& /*own*/) {
      for (Index g = begin; g < end; ++g) {
        Quad peak{};
        Quad poison{};
        for (Index n = link_.edges[g], last = link_.edges[g + 1]; n < last; ++n) {
          read_conjugate(input.h_it + n_tx * layout.element(n), n_tx, 1, c[n]);
          // Now, while a long row is still in the cache.
          peak = larger(peak, peaks_of(link_.c[n], link_.c[n + 1], poison));
        }
        c_peaks_[g] = largest_lane(peak) + sum_lanes(poison);
      }
    });
    for (Index i = 0; input.h_rt && i < n_rx; ++i) {
      read_conjugate(input.h_rt + n_tx * i, n_tx, row_gains[i], link_.a[i]);
    }
    const auto is_nan = [](double peak) { return std::isnan(peak); };
    return std::none_of(c_peaks_.data(), c_peaks_.data() + link_.groups(), is_nan) &&
           rescale(input.h_rt != nullptr);
  }

 private:
  static constexpr Index kChunk = 64;  // Of elements, whose rows of b stay in the cache.

  // The first `count` numbers, `stride` apart, padded with zeros.
  template <class T>
  static BDRIS_INLINE Entries read(const std::complex<T>* from, Index stride, Index count) {
    Array<Quad, 2> parts{};
    if constexpr (kQuad > 1) {
      if (count >= kQuad) {
        if constexpr (std::is_same_v<T, double>) {
          load_piece(parts.data(), as_reals(from), 2 * stride, 0);
        } else {
          double wide[2 * kQuad];
          BDRIS_UNROLL
          for (int i = 0; i < 2 * kQuad; ++i) wide[i] = as_reals(from + i / 2 * stride)[i % 2];
          load_piece(parts.data(), wide, 2, 0);
        }
        return {parts[0], parts[1]};
      }
    }
    BDRIS_UNROLL
    for (int i = 0; i < kQuad; ++i) {
      if (i >= count) break;
      set_lane(parts[0], i, from[i * stride].real());
      set_lane(parts[1], i, from[i * stride].imag());
    }
    return {parts[0], parts[1]};
  }

  template <class T>
  static BDRIS_INLINE void read_conjugate(const std::complex<T>* from, Index count, double gain,
                                          Entries* to) {
    for (Index j = 0; j < count; j += kQuad)
      *to++ = scaled(conj(read(from + j, 1, count - j)), gain);
  }

  bool rescale(bool has_direct) {
    const std::vector<Index>& edges = link_.edges;
    const Index groups = link_.groups();
    const Index direct_rows = has_direct ? link_.n_rx : 0;
    Quad poison{};
    double b_peak = 0;
    double c_peak = 0;
    for (Index g = 0; g < groups; ++g) {
      b_peaks_[g] = largest_lane(peaks_of(link_.b[edges[g]], link_.b[edges[g + 1]], poison));
      b_peak = std::max(b_peak, b_peaks_[g]);
      c_peak = std::max(c_peak, c_peaks_[g]);
    }
    int& exponent = link_.exponent;
    exponent = exponent_of(largest_lane(peaks_of(link_.a[0], link_.a[direct_rows], poison)));
    if (sum_lanes(poison) != 0) return false;

    bool strong_groups_meet = false;
    for (Index g = 0; g < groups && b_peak > 0 && c_peak > 0 && !strong_groups_meet; ++g) {
      strong_groups_meet = (b_peaks_[g] / b_peak) * (c_peaks_[g] / c_peak) > 0x1p-100;
    }
    if (strong_groups_meet) {
      exponent = std::max(exponent, exponent_of(b_peak) + exponent_of(c_peak));
      balance(0, link_.elements(), b_peak, c_peak);
    } else {
      // A factor may move from b to c within a group without changing the link, so each group is
      // balanced by itself.
      for (Index g = 0; g < groups; ++g) {
        exponent = std::max(exponent, exponent_of(b_peaks_[g]) + exponent_of(c_peaks_[g]));
      }
      if (exponent < kZeroExponent / 2) exponent = 0;
      for (Index g = 0; g < groups; ++g) balance(edges[g], edges[g + 1], b_peaks_[g], c_peaks_[g]);
    }
    shift_exponent(link_.a[0], link_.a[direct_rows], -exponent);
    return true;
  }

  // Gives these rows of b and c the same size, and divides their product by 2^exponent.
  BDRIS_NOINLINE void balance(Index begin, Index end, double b_peak, double c_peak) {
    if (b_peak == 0 || c_peak == 0) {
      std::fill(link_.b[begin], link_.b[end], Entries{});
      std::fill(link_.c[begin], link_.c[end], Entries{});
      return;
    }
    const int b_shift = (exponent_of(c_peak) - exponent_of(b_peak) - link_.exponent) / 2;
    shift_exponent(link_.b[begin], link_.b[end], b_shift);
    shift_exponent(link_.c[begin], link_.c[end], -link_.exponent - b_shift);
  }

  Layout layout_;
  Link<K>& link_;
  InterruptCheck& interrupt_;
  Reals b_peaks_, c_peaks_;
};

}  // namespace bdris::detail
