// One end of a link, as its groups see it: P_g = B_g B_g^H at the receiver, and C_g^H C_g at the
// transmitter. A beam z reaches group g with the strength z^H P_g z.
#pragma once

#include "bdris/detail/linalg/folded.hpp"
#include "bdris/detail/linalg/rough.hpp"
#include "bdris/detail/mimo/link.hpp"

namespace bdris::detail {

constexpr double kRoughAccuracy = 1e-6;  // What products in single precision reach, with a margin.

template <int K>
class Side {
 public:
  // `h` and `edges` must outlive the side.
  Side(const Rows<kAny, K>& h, Index antenna_count, const std::vector<Index>& edges,
       InterruptCheck& interrupt)
      : antennas(antenna_count),
        random(random_beam<K>(antennas)),
        traces(static_cast<Index>(edges.size()) - 1),
        h_(h),
        total_(antennas, antennas),
        edges_(edges),
        groups_(static_cast<Index>(edges.size()) - 1),
        interrupt_(interrupt),
        // With many antennas and small groups, the P_g would cost more than the channel itself.
        keeps_grams_(groups_ > 1 && (h.width() - 2) * groups_ <= 2 * edges.back()),
        grams_(keeps_grams_ ? padded(groups_) * gram_packs() : 0),
        folded_(keeps_grams_ ? gram_packs() : 0),
        sum_(keeps_grams_ ? antennas : 0, antennas),
        pull_(antennas),
        at_elements_(by_elements() ? h.count() : 0),
        per_element_(by_elements() ? h.count() : 0) {}

  // Reads the channel again.
  BDRIS_NOINLINE void refresh() {
    if (keeps_grams_) {
      Quad* p = grams_.data();
      std::fill_n(folded_.data(), gram_packs(), Quad{});
      for (Index g = 0; g < groups_; ++g, p += gram_packs()) {
        fold_gram(h_.source().at(edges_[g], 0), edges_[g + 1] - edges_[g], h_.width(), p);
        for (Index k = 0; k < gram_packs(); ++k) folded_[k] += p[k];
        traces[g] = 0;
        for (Index i = 0; i < h_.width(); ++i) {
          traces[g] += reinterpret_cast<const double*>(p)[i * (h_.width() + 1)];
        }
        interrupt_.count((edges_[g + 1] - edges_[g]) * h_.width() * h_.width());
      }
      unfold(folded_.data(), h_.width(), total_.target());
      return;
    }
    has_total_ = false;
    if constexpr (K == kAny) {
      if (has_rough()) rough_.copy(h_, interrupt_);
    }
    if (groups_ == 1) {
      traces[0] = 0;
      for (Index i = 0; i < antennas; ++i) traces[0] += entry(total()[i], i).re;
      return;
    }
    for (Index g = 0; g < groups_; ++g) {
      Quad sum{};
      for (const Entries* z = h_[edges_[g]]; z < h_[edges_[g + 1]]; ++z) sum += abs2(*z);
      traces[g] = sum_lanes(sum);
    }
  }

  // sum_g P_g
  const Hermitian<K>& total() {
    if (!std::exchange(has_total_, true)) gram(h_, total_, interrupt_);
    return total_;
  }

  // With several groups, adds sum_g l_g P_g z to `out`, in single precision where it can.
  BDRIS_NOINLINE void add_roughly(const Reals& l, const Beam<K>& z, Beam<K>& out) {
    is_rough = has_rough();
    if (by_elements()) project_on_elements(z);
    add_pull(l, z, out);
    is_rough = false;
    interrupt_.count(cost());
  }

  // Whether a Gram matrix costs more than all the products that find its top eigenpair.
  [[nodiscard]] bool is_wide() const { return has_rough() && antennas >= 4 * kMany; }

  // Whether it can work in single precision, which `is_rough` then asks for.
  [[nodiscard]] bool has_rough() const { return K == kAny && by_elements() && antennas >= kMany; }

  // The strengths, raised by their rounding error: a gradient divided by one is never too long.
  BDRIS_INLINE void strengths(const Beam<K>& z, Reals& out) {
    if (groups_ == 1) {
      multiply(total_, z, pull_, interrupt_);
      out.quads()[0] = guarded(splat<Quad>(inner(z, pull_).re), 0);
    } else if (keeps_grams_) {
      strengths_by_grams(z, out);
    } else if constexpr (K == kAny) {
      strengths_by_elements(z, out);
    }
  }

  // Adds sum_g l_g P_g z to `out`. z must be the beam of the last call to `strengths`.
  BDRIS_INLINE void add_pull(const Reals& l, const Beam<K>& z, Beam<K>& out) {
    if (keeps_grams_) {
      sum_grams(l, sum_.target());
      multiply(sum_, z, pull_, interrupt_);
    } else if constexpr (K == kAny) {
      if (by_elements()) pull_by_elements(l);
    }
    out.add(groups_ == 1 ? l[0] : 1, pull_.data());
  }

  // sum_g l_g P_g, or at least its 4 x 4 tiles on and above the diagonal.
  BDRIS_NOINLINE void weighted(const Reals& l, Target out) {
    if (groups_ == 1) {
      copy_scaled(total_, l[0], out);
    } else if (keeps_grams_) {
      sum_grams(l, out);
    } else if constexpr (K == kAny) {
      weighted_by_elements(l, out);
    }
  }

  // The work of a call to `strengths` and one to `add_pull`, in products.
  [[nodiscard]] Index cost() const { return 2 * h_.width() * (h_.count() + h_.width()); }

  const Index antennas;
  const Beam<K> random;
  Reals traces;  // Of each P_g.
  bool is_rough = false;

 private:
  [[nodiscard]] BDRIS_INLINE bool by_elements() const { return groups_ > 1 && !keeps_grams_; }
  [[nodiscard]] BDRIS_INLINE Index gram_packs() const { return h_.width() * h_.packs(); }

  [[nodiscard]] BDRIS_INLINE Quad guarded(Quad strength, Index pack) const {
    return larger(strength, Quad{}) + (1e-15 * traces.quads()[pack] + 1e-150);
  }

  void strengths_by_grams(const Beam<K>& z, Reals& out) {
    fold_outer(z, folded_.data());
    const Index length = gram_packs();
    const Quad* zz = folded_.data();
    const Quad* p = grams_.data();
    for (Index first = 0; first < groups_; first += 4, p += 4 * length) {
      Array<Quad, 4> sums;
      BDRIS_UNROLL
      for (int g = 0; g < 4; ++g) sums[g] = p[g * length] * zz[0];
      for (Index k = 1; k < length; ++k) {
        BDRIS_UNROLL
        for (int g = 0; g < 4; ++g) sums[g] = mul_add(p[g * length + k], zz[k], sums[g]);
      }
      BDRIS_UNROLL
      for (int g = 0; g < 4; g += kQuad) {
        const Index pack = (first + g) / kQuad;
        out.quads()[pack] = guarded(sum_each(&sums[g]), pack);
      }
    }
  }

  void sum_grams(const Reals& l, Target out) {
    const Index length = gram_packs();
    for (Index first = 0; first < length; first += 4) {
      Array<Quad, 8> sums{};  // Even and odd groups apart, for shorter chains.
      const Quad* p = grams_.data() + first;
      for (Index g = 0; g < groups_; g += 2, p += 2 * length) {
        BDRIS_UNROLL
        for (int k = 0; k < 8; ++k) {
          sums[k] = mul_add(p[k / 4 * length + k % 4], splat<Quad>(l[g + k / 4]), sums[k]);
        }
      }
      BDRIS_UNROLL
      for (int k = 0; k < 4; ++k) folded_[first + k] = sums[k] + sums[k + 4];
    }
    unfold(folded_.data(), h_.width(), out);
  }

  void project_on_elements(const Beam<K>& z) {
    is_rough ? rough_.project(z, at_elements_, interrupt_)
             : project(h_, z, at_elements_, h_.count(), interrupt_);
  }

  void strengths_by_elements(const Beam<K>& z, Reals& out) {
    project_on_elements(z);
    const bool diagonal = groups_ == edges_.back();
    Quad* squares = (diagonal ? out : per_element_).quads();
    for (Index p = 0; p < at_elements_.packs(); ++p) squares[p] = abs2(at_elements_[p]);
    for (Index g = 0; !diagonal && g < groups_; ++g) {
      double sum = 0;
      for (Index n = edges_[g]; n < edges_[g + 1]; ++n) sum += per_element_[n];
      out[g] = sum;
    }
    for (Index p = 0; p < out.packs(); ++p) out.quads()[p] = guarded(out.quads()[p], p);
  }

  const Reals* spread_over_elements(const Reals& l) {
    if (groups_ == edges_.back()) return &l;
    double* const each = per_element_.data();
    for (Index g = 0; g < groups_; ++g) {
      const double own = l[g];
      for (Index n = edges_[g], end = edges_[g + 1]; n < end; ++n) each[n] = own;
    }
    return &per_element_;
  }

  void pull_by_elements(const Reals& l) {
    const Reals& each = *spread_over_elements(l);
    for (Index p = 0; p < at_elements_.packs(); ++p) {
      at_elements_[p] = scaled(at_elements_[p], each.quads()[p]);
    }
    is_rough ? rough_.combine(at_elements_, pull_, interrupt_)
             : combine(h_, at_elements_, pull_, h_.count(), interrupt_);
  }

  void weighted_by_elements(const Reals& l, Target out) {
    constexpr Index kChunk = 64;
    const Index width = h_.width();
    const Reals& each = *spread_over_elements(l);
    chunk_.resize(kChunk, width);
    in_pieces(interrupt_, width, 4 * width, [&](Index begin, Index end, auto& /*own*/) {
      for (Index j = begin; j < end; ++j) std::fill_n(out[j], h_.packs(), Entries{});
    });
    for (Index first = 0; first < edges_.back(); first += kChunk) {
      const Index count = std::min(kChunk, edges_.back() - first);
      for (Index k = 0; k < count; ++k) {
        for (Index p = 0; p < h_.packs(); ++p) {
          chunk_[k][p] = scaled(h_[first + k][p], each[first + k]);
        }
      }
      add_products(h_.source().at(first, 0), chunk_.source(), 1, {count, width, width, true}, out,
                   interrupt_);
    }
  }

  const Rows<kAny, K>& h_;
  Hermitian<K> total_;
  bool has_total_ = true;
  const std::vector<Index>& edges_;
  Index groups_;
  InterruptCheck& interrupt_;
  bool keeps_grams_;
  Values<Quad, kAny> grams_;  // Each P_g, folded.
  Folded<K> folded_;
  Hermitian<K> sum_;
  Beam<K> pull_;
  Beam<kAny> at_elements_;
  Reals per_element_;
  AnyRows chunk_;
  RoughRows rough_;
};

}  // namespace bdris::detail
