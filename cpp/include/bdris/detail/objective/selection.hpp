// Which streams or users to serve next. Both are called streams here.
#pragma once

#include <cstdint>

#include "bdris/detail/objective/precoded.hpp"

namespace bdris::detail {

constexpr Index kNobody = -1;

enum class Kind : std::uint8_t {
  deal,  // All places are dealt out anew, by weight. The giver is counted from the strongest.
  plain,
  swap,  // The taker is served too, and gives its own place in return.
};

// One stream gives up its place, and another takes it. Either may be kNobody. Served streams are
// counted from the weakest, and waiting ones from the most promising.
struct Change {
  Index giver;
  Index taker;
  Kind kind;
};

class Selection {
 public:
  // Each choice goes to `chosen`, as an amplitude for each stream.
  BDRIS_COLD Selection(const Band& band, RateBound& bound, bool has_users, Reals& chosen)
      : band_(band),
        bound_(bound),
        has_users_(has_users),
        count_(has_users ? band.sizes.n_rx : band.sizes.streams()),
        chosen_(chosen),
        powers_(count_),
        scores_(count_),
        column_(2, count_),
        gram_(has_users_ ? count_ : 0, count_) {}

  // Begins a new link, once its bound is found.
  void reset(double snr, const double* weights) {
    snr_ = snr;
    weights_ = weights;
    if (has_users_) find_gram();
    has_unequal_weights_ =
        std::any_of(weights, weights + count_, [](double w) { return w > 0 && w < 0.9; });
  }

  // Each stream's share of the power at the point to be changed. The caller writes them.
  double* powers() { return powers_.data(); }

  // Makes the change, and replaces its ranks by the streams' numbers. False if there are not so
  // many streams, or if the bound shows that they cannot beat `rate`.
  BDRIS_NOINLINE bool choose(Change& change, double rate) {
    const bool is_swap = change.kind == Kind::swap;
    const bool is_deal = change.kind == Kind::deal;
    if (is_deal && !has_unequal_weights_) return false;
    const bool gives = change.giver != kNobody;
    const bool takes = change.taker != kNobody;
    if (is_swap && !(gives && change.giver < change.taker)) return false;
    // Without either, the subcarriers only get equal power again.
    if (!is_deal && !gives && !takes && band_.sizes.tones == 1) return false;
    // A receiver's streams differ only in strength, so only their number can change.
    if (!has_users_ && (change.giver > 0 || change.taker > 0 || (gives && takes))) return false;
    if (change.giver >= served() || change.taker >= (is_swap ? served() : waiting())) return false;
    const Index count = served() - (gives ? 1 : 0) + (takes ? 1 : 0);
    if ((is_deal && count < 2) || !could_beat(count, rate)) return false;
    for (Index k = 0; k < count_; ++k) chosen_[k] = is_served(k) ? 1 : 0;
    if (gives) change.giver = weakest(is_deal ? served() - 1 - change.giver : change.giver);
    if (is_swap) {
      change.taker = weakest(change.taker);
      return true;
    }
    if (gives) chosen_[change.giver] = 0;
    if (takes) {
      score(count, is_deal);
      for (Index k = 0; k < count_; ++k) scores_[k] = is_waiting(k) ? scores_[k] : kOut;
      change.taker = take_best(change.taker);
      chosen_[change.taker] = 1;
    }
    return true;
  }

  // At a high SNR the rate is about sum_k weight_k log(power_k gain_k). So each chosen user gets
  // power in proportion to its weight, and the heavier ones get the stronger paths. `aims` becomes
  // the D to align the channel with.
  BDRIS_NOINLINE void deal_by_weight(PerSubcarrier& aims) {
    const BandSizes sizes = band_.sizes;
    for (Index k = 0; k < count_; ++k) {
      chosen_[k] *= std::sqrt(weights_[k]);
      scores_[k] = chosen_[k];
    }
    aims.clear();
    for (Index path = 0; path < sizes.streams(); ++path) {
      const Index user = take_best(0);
      if (chosen_[user] == 0) break;
      const double scale = 1 / std::sqrt(entry(gram_[user], user).re + 1e-200);
      for (Index s = 0; s < sizes.tones; ++s)
        scale_row(bound_.paths()[s][path], scale, sizes.n_tx, aims[s][user]);
    }
  }

  // False if the bound for so many streams leaves too little to gain.
  bool could_beat(Index streams, double rate) {
    return bound_.with_streams(streams) > rate * (1 + kWorthwhile);
  }

  [[nodiscard]] Index served() const {
    Index count = 0;
    for (Index k = 0; k < count_; ++k) count += is_served(k) ? 1 : 0;
    return count;
  }

  // How many streams have no power, although they might be of use.
  Index waiting() {
    Index count = 0;
    for (Index k = 0; k < count_; ++k) count += is_waiting(k) ? 1 : 0;
    return count;
  }

 private:
  static constexpr double kOut = -2;  // Below every score.

  [[nodiscard]] bool is_served(Index k) const { return powers_[k] > kServed; }

  bool is_waiting(Index k) {
    if (is_served(k)) return false;
    if (has_users_) return weights_[k] > 0 && entry(gram_[k], k).re > 0;
    return bound_.with_streams(k + 1) > bound_.with_streams(k);
  }

  Index weakest(Index rank) {
    for (Index k = 0; k < count_; ++k) scores_[k] = is_served(k) ? -powers_[k] : kOut;
    return take_best(rank);
  }

  // The stream with `rank` better ones. They all lose their scores.
  Index take_best(Index rank) {
    for (;; --rank) {
      double* const best = std::max_element(scores_.data(), scores_.data() + count_);
      *best = kOut;
      if (rank == 0) return best - scores_.data();
    }
  }

  // The rate that a user could get beside the chosen ones, among `count` in all. No Theta parts
  // users with parallel channels, so this eliminates the chosen ones as an MMSE filter would. Users
  // share both the power and the surface; the factor of 8 is for what neither can focus. Shares
  // that go by weight favour heavy users, whom equal shares overlook.
  void score(Index count, bool by_weight) {
    const double noise = 8 * static_cast<double>(count * count) / snr_;
    if (has_users_) rest_ = gram_;
    for (Index l = 0; has_users_ && l < count_; ++l) {
      if (chosen_[l] == 0) continue;
      const double pivot = entry(rest_[l], l).re + 1e-10 * entry(gram_[l], l).re + noise;
      for (Index k = 0; k < count_; ++k) {
        if (k == l) continue;
        const Entries by = spread(scaled(entry(rest_[k], l), -1 / pivot));
        for (Index p = 0; p < rest_.packs(); ++p)
          rest_[k][p] = plus_product(rest_[k][p], by, rest_[l][p]);
      }
      band_.interrupt.count(count_ * count_);
    }
    const double others = dot(chosen_.data(), weights_, count_);
    for (Index k = 0; k < count_; ++k) {
      const double gain = has_users_ ? std::max(entry(rest_[k], k).re, 0.0) : 0;
      const double share = weights_[k] / (weights_[k] + others + 1e-300);
      const double snr = by_weight ? gain * share * share * snr_ / 4 : gain / noise;
      scores_[k] = weights_[k] * std::log1p(snr);
    }
  }

  // Of the users' rows of A and B, with each group of B weighted by what C brings to it. The
  // diagonal is about the gain that a user would have alone.
  BDRIS_NOINLINE void find_gram() {
    const BandSizes sizes = band_.sizes;
    const double mean = 1 / static_cast<double>(sizes.tones);
    const auto add_column = [&](double weight) {
      conjugate_row(column_[0], 1, count_, column_[1]);
      add_outer(weight * mean, column_[0], count_, column_[1], count_, gram_.target());
      band_.interrupt.count(count_ * count_);
    };
    gram_.clear();
    for (Index s = 0; s < sizes.tones; ++s) {
      for (Index j = 0; j < sizes.n_tx; ++j) {
        for (Index k = 0; k < count_; ++k) set_entry(column_[0], k, entry(band_.direct[s][k], j));
        add_column(1);
      }
      for (Index g = 0; g < band_.groups(); ++g) {
        double arriving = 0;
        for (Index e = band_.edges[g]; e < band_.edges[g + 1]; ++e) {
          for (Index j = 0; j < sizes.n_tx; ++j)
            arriving += abs2(entry(band_.rows[e], band_.tx_column(s, j)));
        }
        for (Index e = band_.edges[g]; e < band_.edges[g + 1]; ++e) {
          for (Index k = 0; k < count_; ++k)
            set_entry(column_[0], k, entry(band_.rows[e], band_.rx_column(s, k)));
          add_column(arriving * static_cast<double>(band_.groups()));
        }
      }
    }
  }

  const Band& band_;
  RateBound& bound_;
  bool has_users_;
  bool has_unequal_weights_ = false;
  Index count_;
  double snr_ = 1;
  const double* weights_ = nullptr;
  Reals& chosen_;
  Reals powers_, scores_;
  AnyRows column_;       // And its conjugate.
  AnyRows gram_, rest_;  // The second is what the chosen users leave of the first.
};

}  // namespace bdris::detail
