// A band with few echoes, as it follows from a few of its subcarriers.
//
// Whatever Theta is, an entry of B Theta C is a sum of products b(s) c(s). With L taps these span
// only 2L - 1 functions of the subcarrier s. So the blocks act on so many subcarriers, and fixed
// weights give the others. The weights are found from the channels, so delays may be of any kind.
#pragma once

#include <memory>

#include "bdris/detail/design/band.hpp"

namespace bdris::detail {

class Interpolation {
 public:
  explicit Interpolation(Band& band) : band_(band), interrupt_(band.interrupt) {}

  // Begins a link, whose channels hold numbers to `accuracy`.
  BDRIS_NOINLINE void choose(double accuracy) {
    few_.reset();
    const auto [tones, n_rx, n_tx] = band_.sizes;
    // The work for one subcarrier in the blocks. It must outweigh that of the weights.
    Index blocks = 0;
    for (const Run& run : band_.layout) {
      const Index modes = band_.layout.modes(run.size);
      blocks += run.count * modes * (n_rx * n_tx + modes * (n_rx + n_tx));
    }
    const Index most = std::min(kMost, 3 * tones * blocks / (4 * (blocks + tones * n_rx * n_tx)));
    if (most >= 4 && find_weights(10 * accuracy, most / 4 * 4)) split();
  }

  // The subcarriers on which the blocks act.
  [[nodiscard]] Band& few() const { return few_ ? *few_ : band_; }

  // These two are those of the whole band, for rows in the layout of the few.
  BDRIS_NOINLINE void channel(Source from, Index count, PerSubcarrier& out) {
    if (!few_) return band_.channel(from, count, out);
    few_->reflect(from, count);
    for_each_sender([&](Index j, InterruptCheck& own) {
      product(source_of(few_->held().at(0, j * few_->spacing)), weights_.source(),
              {band_.sizes.n_rx, few_->spacing, others_}, rest_.target().at(0, j * others_), own);
    });
    for_each_place([&](Index s, Index i, Index j, const Entries* row, Index column) {
      set_entry(out[s][i], j, entry(band_.direct[s][i], j) + entry(row, column));
    });
  }

  BDRIS_NOINLINE void hold(const PerSubcarrier& g) {
    if (!few_) return band_.hold(g);
    for_each_place([&](Index s, Index i, Index j, Entries* row, Index column) {
      set_entry(row, column, entry(g[s][i], j));
    });
    for_each_sender([&](Index j, InterruptCheck& own) {
      const Target gathered = gathered_.target().at(0, j * few_->spacing);
      product_adjoint(rest_.source().at(0, j * others_), weights_.source(),
                      {band_.sizes.n_rx, others_, few_->spacing}, gathered, own);
      const Target held = few_->held().at(0, j * few_->spacing);
      for (Index i = 0; i < band_.sizes.n_rx; ++i) {
        for (Index p = 0; p < pack_of(few_->spacing); ++p) held[i][p] = held[i][p] + gathered[i][p];
      }
    });
  }

 private:
  static constexpr Index kMost = 128;  // So little is lost on a band whose subcarriers all differ.

  // Elimination with pivots, on the products of random sums over the elements. It ends with a
  // round in which all are interpolated well. False if that takes more than `most` subcarriers.
  bool find_weights(double tolerance, Index most) {
    const Index packs = pack_of(band_.spacing);
    RandomGenerator random;
    Reals mix(band_.layout.elements);
    Beam<kAny> sum(band_.width);
    Beam<kAny> probe(band_.spacing);
    Reals shares(band_.spacing);
    Reals floor(band_.spacing);
    zeros(learned_, most, band_.spacing);
    chosen_.clear();
    for (Index before = -1; before < count();) {
      before = count();
      for (Index e = 0; e < band_.layout.elements; ++e) mix[e] = random.real();
      combine_real(mix.data(), band_.rows.source(), band_.layout.elements, band_.width, sum.data());
      interrupt_.count(band_.layout.elements * band_.width);
      const Entries* const c = sum.data();
      const Entries* const b = c + pack_of(band_.tx_width);
      // Weak subcarriers and antennas are held to their own size.
      Quad all{};
      for (Index p = 0; p < packs; ++p) {
        all += shares.quads()[p] =
            power(b + p, band_.sizes.n_rx, packs) * power(c + p, band_.sizes.n_tx, packs);
      }
      const double scale = tolerance * tolerance / (sum_lanes(all) + 1e-280);
      for (Index s = 0; s < band_.spacing; ++s) floor[s] = std::max(floor[s], shares[s] * scale);
      for (Index pair = 0; pair < band_.sizes.n_rx * band_.sizes.n_tx; ++pair) {
        const Index i = pair / band_.sizes.n_tx;
        const Index j = pair % band_.sizes.n_tx;
        for (Index p = 0; p < packs; ++p) probe[p] = b[i * packs + p] * c[j * packs + p];
        if (!learn(probe, floor, most)) return false;
      }
    }
    return true;
  }

  static Quad power(const Entries* z, Index count, Index stride) {
    Quad sum{};
    for (Index k = 0; k < count; ++k) sum += abs2(z[k * stride]);
    return sum;
  }

  // Chooses the subcarrier on which the probe is interpolated worst, if any is above its floor.
  bool learn(Beam<kAny>& probe, const Reals& floor, Index most) {
    const double size = probe.squared_norm();
    for (Index k = 0; k < count(); ++k) subtract(chosen_[k], learned_[k], probe.data());
    interrupt_.count(2 * (count() + 1) * band_.spacing);
    Index worst = -1;
    double largest = 1e-280;
    for (Index s = 0; s < band_.sizes.tones; ++s) {
      const double square = abs2(entry(probe.data(), s));
      if (square <= std::max(largest, floor[s] * size)) continue;
      worst = s;
      largest = square;
    }
    if (worst < 0) return true;
    if (count() == most) return false;
    Entries* const own = learned_[count()];
    const Entries inverse = spread(inverse_of(entry(probe.data(), worst)));
    for (Index p = 0; p < probe.packs(); ++p) own[p] = probe[p] * inverse;
    set_entry(own, worst, {1, 0});
    for (Index k = 0; k < count(); ++k) subtract(worst, own, learned_[k]);
    chosen_.push_back(worst);
    return true;
  }

  // Makes `from` zero on a subcarrier, by a row of weights that is 1 there.
  void subtract(Index tone, const Entries* weights, Entries* from) const {
    const Entries by = spread(scaled(entry(from, tone), -1));
    for (Index p = 0; p < learned_.packs(); ++p) from[p] = plus_product(from[p], by, weights[p]);
  }

  [[nodiscard]] Index count() const { return static_cast<Index>(chosen_.size()); }

  // Calls visit(s, i, j, row, column) with the place of each entry of H, among the few or the rest.
  template <class Visit>
  BDRIS_INLINE void for_each_place(const Visit& visit) {
    const Index few = few_->spacing;
    const Index others = others_;
    const Index* const chosen = chosen_.data();
    const Target held = few_->held();
    const Target rest = rest_.target();
    for_each_entry_in_pieces(band_.sizes, interrupt_, [=](Index k, Index i, Index j) {
      k < few ? visit(chosen[k], i, j, held[i], k + j * few)
              : visit(chosen[k], i, j, rest[i], k - few + j * others);
    });
  }

  template <class Visit>
  void for_each_sender(const Visit& visit) {
    const Index each = band_.sizes.n_rx * few_->spacing * others_;
    in_pieces(interrupt_, band_.sizes.n_tx, each, [&](Index begin, Index end, InterruptCheck& own) {
      for (Index j = begin; j < end; ++j) visit(j, own);
    });
  }

  // Lists the other subcarriers after the chosen ones. The first of them fill the last pack.
  BDRIS_COLD void split() {
    const auto [tones, n_rx, n_tx] = band_.sizes;
    const Index few = padded(std::max<Index>(count(), 1));
    std::vector<char> is_chosen(tones);
    for (const Index s : chosen_) is_chosen[s] = 1;
    for (Index s = 0; s < tones; ++s) {
      if (is_chosen[s] == 0) chosen_.push_back(s);
    }
    few_ = std::make_unique<Band>(band_.layout, BandSizes{few, n_rx, n_tx}, interrupt_);
    for (Index e = 0; e < band_.layout.elements; ++e) {
      for (Index antenna = 0; antenna < n_rx + n_tx; ++antenna) {
        for (Index k = 0; k < few; ++k) {
          set_entry(few_->rows[e], few_->tx_column(k, antenna),
                    entry(band_.rows[e], band_.tx_column(chosen_[k], antenna)));
        }
      }
    }
    others_ = padded(tones - few);
    zeros(weights_, few, others_);
    for (Index k = 0; k < few; ++k) {
      for (Index s = few; s < tones; ++s)
        set_entry(weights_[k], s - few, entry(learned_[k], chosen_[s]));
    }
    zeros(rest_, n_rx, n_tx * others_);
    gathered_.resize(n_rx, n_tx * few);
  }

  Band& band_;
  InterruptCheck& interrupt_;
  std::unique_ptr<Band> few_;  // Null where it would not pay.
  std::vector<Index> chosen_;
  Index others_ = 0;         // How many are interpolated, padded.
  AnyRows learned_;          // Row k is what the k-th chosen subcarrier gives to each of the band.
  AnyRows weights_;          // The same for the others alone, in their order.
  AnyRows rest_, gathered_;  // H or G on the others, and what G there gives to the few.
};

}  // namespace bdris::detail
