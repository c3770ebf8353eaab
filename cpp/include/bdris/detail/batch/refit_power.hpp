// Turns the continuous answer for a link with several antennas into one for a forest or a table.
//
// For fixed beams the link is SISO. A forest matches the continuous surface at its beams. States
// alternate with the beams, from those, from the rounded continuous surface and from random beams.
#pragma once

#include "bdris/detail/design/band.hpp"
#include "bdris/detail/design/states.hpp"
#include "bdris/detail/linalg/singular.hpp"
#include "bdris/detail/mimo/solve_links.hpp"
#include "bdris/detail/search/agreement.hpp"
#include "bdris/detail/siso/best_states.hpp"
#include "bdris/detail/siso/tree_design.hpp"
#include "bdris/detail/surface/multiplier.hpp"

namespace bdris::detail {

class LinkRefit {
 public:
  BDRIS_COLD LinkRefit(const Layout& layout, Index n_rx, Index n_tx, const Restriction& restriction,
                       InterruptCheck& interrupt)
      : n_rx_(n_rx),
        n_tx_(n_tx),
        groups_(layout.runs[0].count),
        table_(table_of(restriction, layout)),
        band_(layout, {1, n_rx, n_tx}, interrupt),
        pair_(layout),
        tree_(restriction.wires.steps),
        states_(table_, restriction.table.ring, interrupt),
        multiplier_(layout, restriction, interrupt),
        singular_(interrupt),
        channel_(1, n_rx, n_tx),
        weighted_(n_rx, n_tx),
        combiner_(n_rx),
        precoder_(n_tx),
        row_gains_(n_rx) {}
  BDRIS_COLD ~LinkRefit() = default;

  template <class T>
  void solve(const Job<T>& job, Index item) {
    band_.load(job, item);
    const double top_gain =
        set_row_gains(job.weights.data ? job.weights[item] : nullptr, n_rx_, row_gains_);
    for (Index i = 0; i < n_rx_; ++i)
      set_entry(combiner_.data(), i, widen(job.combiner[item * n_rx_ + i]));
    for (Index j = 0; j < n_tx_; ++j)
      set_entry(precoder_.data(), j, widen(job.precoder[item * n_tx_ + j]));

    Index* const states = job.values ? nullptr : job.states + item * groups_;
    if (states) {
      Index* const rounded = choices_.get(2 * groups_);
      round_to_states(job.layout, job.modes + item * job.layout.width, job.restriction.table,
                      rounded, band_.interrupt);
      Budget budget{job.max_iter, job.iterations[item]};
      history_.is_kept = job.history.keep != nullptr;
      job.converged[item] &= search(states, rounded, job.tol, job.restarts, budget);
      job.iterations[item] = budget.spent;
      history_.hand_over(job.history, item, band_.exponent,
                         std::sqrt(job.tx_power_of(item)) * top_gain);
    } else {
      double* const nodes = job.values + 2 * item * job.layout.elements;
      Complex<double> unused{};
      tree_.design(&through_beams(), nodes, &unused);
      multiplier_.set_values(0, nodes);
    }
    write(job, item, evaluate(states), top_gain);
  }

 private:
  // Leaves the best of the local optima in `states`. False if the iterations run out.
  BDRIS_NOINLINE bool search(Index* states, Index* rounded, double tol, Index restarts,
                             Budget& budget) {
    bool converged = true;
    Index* const trial = rounded + groups_;
    const auto climb = [&](Index* best) {
      double amplitude = evaluate(best);
      history_.end_climb();
      history_.add(amplitude);
      while (true) {
        converged &= budget.spend();
        if (!converged) break;
        states_.design(through_beams(), trial);
        if (std::equal(trial, trial + groups_, best)) break;
        const double before = amplitude;
        amplitude = std::max(before, evaluate(trial));
        history_.add(amplitude);
        if (amplitude > before) std::copy_n(trial, groups_, best);
        if (amplitude <= before * (1 + tol / 2)) break;
      }
      return amplitude;
    };
    states_.design(through_beams(), states);
    double most = climb(states);
    const auto offer = [&] {
      const double amplitude = climb(rounded);
      if (amplitude > most) std::copy_n(rounded, groups_, states);
      most = std::max(most, amplitude);
      return amplitude;
    };
    offer();
    RandomGenerator random;
    const auto from_random_beams = [&] {
      randomise(combiner_, n_rx_, random);
      randomise(precoder_, n_tx_, random);
      states_.design(through_beams(), rounded);
      return offer();
    };
    // Only the same states count as agreeing. The starts leave half of the iterations, so that they
    // cannot be why those run out.
    Agreement agreement(kMostBeams);
    for (double amplitude = most;
         !agreement.is_settled_by({amplitude, kClearWin * amplitude, amplitude}) &&
         2 * budget.spent < budget.limit;)
      amplitude = from_random_beams();
    for (Index number = 0; number < restarts && converged; ++number) from_random_beams();
    return converged;
  }

  // The SISO link that the beams leave.
  BDRIS_NOINLINE const Pair& through_beams() {
    const Index n = band_.layout.elements;
    pair_.direct = {};
    for (Index e = 0; e < n; ++e) {
      pair_.r[e] = {};
      pair_.x[e] = sent(band_.rows[e]);
    }
    for (Index i = 0; i < n_rx_; ++i) {
      const Complex<double> g = scaled(entry(combiner_.data(), i), row_gains_[i]);
      pair_.direct = plus_product(pair_.direct, g, sent(band_.direct[0][i]));
      for (Index e = 0; e < n; ++e)
        pair_.r[e] = plus_product(pair_.r[e], g, entry(band_.rows[e], band_.rx_column(0, i)));
    }
    pair_.rescale();
    return pair_;
  }

  // Sets the channel and its best beams, for these states or else the forest. Returns their
  // amplitude. Where nothing arrives, the beams stay.
  BDRIS_NOINLINE double evaluate(const Index* states) {
    const Index n = band_.layout.elements;
    Complex<double>* const column = multiplier_.vectors();
    scattered_ = band_.rows;
    for (Index j = 0; j < n_tx_; ++j) {
      for (Index e = 0; e < n; ++e) column[e] = entry(scattered_[e], j);
      multiplier_.scatter(states);
      for (Index e = 0; e < n; ++e) set_entry(scattered_[e], j, column[n + e]);
      band_.interrupt.count(16 * n);
    }
    band_.channel(scattered_.source(), n, channel_);
    for (Index i = 0; i < n_rx_; ++i) scale_row(channel_[0][i], row_gains_[i], n_tx_, weighted_[i]);
    Quad unused{};
    const double peak = largest_lane(peaks_of(weighted_[0], weighted_[n_rx_], unused));
    if (peak == 0) return 0;
    shift_exponent(weighted_[0], weighted_[n_rx_], -exponent_of(peak));
    singular_.decompose(weighted_.source(), n_rx_, n_tx_);
    conjugate_row(singular_.left()[0], 1, n_rx_, combiner_.data());
    conjugate_row(singular_.right()[0], 1, n_tx_, precoder_.data());
    return std::ldexp(std::sqrt(singular_.square(0)), exponent_of(peak));
  }

  template <class T>
  void write(const Job<T>& job, Index item, double amplitude, double top_gain) {
    const double gain = std::sqrt(job.tx_power_of(item));
    job.value[item] = static_cast<T>(power_of(amplitude, band_.exponent, gain * top_gain));
    job.bound[item] = std::max(job.bound[item], job.value[item]);
    for (Index j = 0; j < n_tx_; ++j)
      job.precoder[item * n_tx_ + j] = narrow<T>(entry(precoder_.data(), j));
    for (Index i = 0, row = item * n_rx_; i < n_rx_; ++i, ++row) {
      Entries* const h = channel_[0][i];
      const Complex<double> own = sent(h);
      job.combiner[row] = narrow<T>(entry(combiner_.data(), i));
      if (job.user_value) {
        job.user_value[row] =
            static_cast<T>(power_of(std::hypot(own.re, own.im), band_.exponent, gain));
      }
      shift_exponent(h, h + precoder_.packs(), band_.exponent);
      for (Index j = 0; j < n_tx_; ++j) job.channel[row * n_tx_ + j] = narrow<T>(entry(h, j));
    }
  }

  // A row times the precoder.
  [[nodiscard]] Complex<double> sent(const Entries* row) const {
    Entries sum{};
    for (Index p = 0; p < precoder_.packs(); ++p) sum = plus_product(sum, row[p], precoder_[p]);
    return {sum_lanes(sum.re), sum_lanes(sum.im)};
  }

  Index n_rx_, n_tx_;
  Index groups_;  // With a table.
  Table table_;
  Band band_;
  Pair pair_;
  TreeDesign<double> tree_;
  BestStates states_;
  Multiplier<double> multiplier_;
  Singular singular_;
  PerSubcarrier channel_;
  AnyRows weighted_;
  AnyRows scattered_;  // The band's rows, with Theta C for C.
  Beam<kAny> combiner_, precoder_;
  Reals row_gains_;
  Scratch<Index> choices_;
  History history_;
};

}  // namespace bdris::detail
