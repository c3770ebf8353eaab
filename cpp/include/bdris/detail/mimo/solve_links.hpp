// Solves MIMO links one by one. Several users are the rows of one link, scaled by sqrt(weight).
#pragma once

#include <optional>

#include "bdris/detail/mimo/alternating.hpp"
#include "bdris/detail/mimo/ascent.hpp"
#include "bdris/detail/mimo/loader.hpp"
#include "bdris/detail/mimo/reduction.hpp"
#include "bdris/detail/simd/schedule.hpp"
#include "bdris/detail/surface/job.hpp"

namespace bdris::detail {

// The roots of the weights over the largest, which is returned. Null is all ones.
inline double set_row_gains(const double* weights, Index rows, Reals& gains) {
  const double top = weights ? std::sqrt(*std::max_element(weights, weights + rows)) : 1;
  for (Index i = 0; i < rows; ++i)
    gains[i] = !weights ? 1 : top > 0 ? std::sqrt(weights[i]) / top : 0;
  return top;
}

template <int K>
class LinkSolver {
 public:
  BDRIS_COLD LinkSolver(const Layout& layout, Index n_rx, Index n_tx, bool has_direct,
                        InterruptCheck& interrupt)
      : link_(layout, n_rx, n_tx),
        loader_(layout, link_, interrupt),
        f_(searched_link(layout, has_direct, interrupt), interrupt),
        certificate_(f_),
        surface_(layout.with_modes(kFewModes)),
        channel_(n_rx, n_tx),
        received_(n_rx),
        row_gains_(n_rx) {}
  BDRIS_COLD ~LinkSolver() = default;

  // Solves links [begin, end). False if a channel holds NaN or infinity.
  template <class T>
  bool solve(const Job<T>& job, Index begin, Index end) {
    for (Index item = begin; item < end; ++item) {
      if (!solve_one(job, item)) return false;
    }
    return true;
  }

 private:
  static constexpr double kSameBeams = 1e-7;  // A gain in amplitude that is not worth new beams.

  const Link<K>& searched_link([[maybe_unused]] const Layout& layout,
                               [[maybe_unused]] bool has_direct,
                               [[maybe_unused]] InterruptCheck& interrupt) {
    if constexpr (K == kAny) {
      if (Reduction::helps(link_, has_direct))
        return reduction_.emplace(layout, link_, has_direct, interrupt).link;
    }
    return link_;
  }

  template <class T>
  bool solve_one(const Job<T>& job, Index item) {
    const LinkInput<T> input{job.h_ri[item], job.h_it[item],
                             job.h_rt.data ? job.h_rt[item] : nullptr};
    const double* weights = job.weights.data ? job.weights[item] : nullptr;
    const double top_gain = set_row_gains(weights, link_.n_rx, row_gains_);
    if (!loader_.load(input, row_gains_)) return false;

    if (job.start.values.data) {
      if (!given_) given_ = std::make_unique<LinkSurface>(job.layout);
      std::copy_n(job.start.values[item], job.layout.width, given_->modes.data());
    }
    Budget budget{job.max_iter};
    f_.history.is_kept = job.history.keep != nullptr;
    job.converged[item] = search(job.method, job.find_beam, job.tol, job.restarts, budget);
    job.iterations[item] = budget.spent;

    const double gain = std::sqrt(job.tx_power_of(item));
    // The combiner that matches the final channel delivers the sum over the rows.
    const double amplitude = std::sqrt(receive());
    // The margin covers rounding in the bound, and in the power that any method reports.
    const double bound = std::max(certificate_.bound() * (1 + 1e-13), amplitude);
    job.value[item] = static_cast<T>(power_of(amplitude, link_.exponent, gain * top_gain));
    job.bound[item] = static_cast<T>(power_of(bound, link_.exponent, gain * top_gain));
    f_.history.hand_over(job.history, item, link_.exponent, gain * top_gain);
    received_.normalise();
    put(received_.data(), -1, link_.n_rx, job.combiner + item * link_.n_rx);
    put(precoder_.data(), 1, link_.n_tx, job.precoder + item * link_.n_tx);
    surface_.write(job.layout, job.modes + item * job.layout.width);

    if (weights) {
      set_row_gains(nullptr, link_.n_rx, row_gains_);
      loader_.load(input, row_gains_);
      surface_.channel(link_, channel_, f_.interrupt);
    }
    receive();
    shift_exponent(channel_[0], channel_[link_.n_rx], link_.exponent);
    for (Index i = 0, row = item * link_.n_rx; i < link_.n_rx; ++i, ++row) {
      put(channel_[i], -1, link_.n_tx, job.channel + row * link_.n_tx);
      const double own = std::sqrt(abs2(entry(received_.data(), i)));
      if (job.user_value) job.user_value[row] = static_cast<T>(power_of(own, link_.exponent, gain));
    }
    return true;
  }

  // Finds the surface, the channel and the precoder. False if the iterations run out.
  BDRIS_NOINLINE bool search(MimoMethod method, BeamFinder find_beam, double tol, Index restarts,
                             Budget& budget) {
    if constexpr (K == kAny) {
      if (reduction_) reduction_->refresh();
    }
    f_.refresh();
    Starts<K> starts = paper_starts(f_, method == MimoMethod::ascent);
    certificate_.reset(starts, proof_gap(tol));
    Point<K> point = starts.better;
    bool converged = true;
    const bool closed_form = link_.groups() == 1 && starts.direct_norm == 0;
    if (given_ && !closed_form) {
      given_->channel(f_.link, reduced_channel_, f_.interrupt);
      Point<K> beams = best_beams(f_, reduced_channel_, point.w);
      point = f_.point_at(std::move(beams.g), std::move(beams.w));
      starts.are_replaced = true;
    }
    if (method == MimoMethod::alternating && !closed_form) {
      converged = alternate(f_, surface_, find_beam, tol, budget, point);
      certificate_.try_at(point);
      if (link_.groups() > 1) certificate_.try_common_ratio(point);
      surface_.channel(link_, channel_, f_.interrupt);
    } else {
      converged = settle(starts, closed_form, tol, budget, point);
    }
    if (restarts > 0 && converged && !closed_form)
      converged = restart(starts, restarts, tol, budget, point);
    certificate_.try_papers();
    if constexpr (K == kAny) {
      if (f_.link.n_tx < link_.n_tx) point.w = surface_.matched_precoder(link_, f_.link, point.g);
    }
    if (link_.n_rx == 1) {  // The best precoder for this surface is known exactly.
      const Complex<double> phase = conj(inner(point.w, channel_[0]));
      point.w.set(1, channel_[0]);
      point.w.normalise();
      point.w.turn(phase);
    }
    precoder_ = std::move(point.w);
    return converged;
  }

  // Ascends until the point's beams are also the best for the surface that they steer.
  BDRIS_NOINLINE bool settle(const Starts<K>& starts, bool is_top, double tol, Budget& budget,
                             Point<K>& point) {
    bool converged = true;
    do {
      if (!is_top) converged = ascend(f_, starts, certificate_, tol, budget, point);
      surface_.steer(f_, point);
      surface_.channel(link_, channel_, f_.interrupt);
    } while (finds_better_beams(proof_gap(tol), point) && converged);
    return converged;
  }

  // Climbs from random beams. One must win by more than rounding, so that more never give less.
  BDRIS_COLD bool restart(const Starts<K>& starts, Index count, double tol, Budget& budget,
                          Point<K>& point) {
    RandomGenerator random(2);
    for (; count > 0 && !certificate_.proves(point, proof_gap(tol)); --count) {
      Point<K> other = point;
      randomise(other.g, f_.link.n_rx, random);
      randomise(other.w, f_.link.n_tx, random);
      if (!climb_from_beside(f_, tol, budget, other, &point)) return false;
      if (other.amplitude <= point.amplitude * (1 + 10 * kSameBeams)) continue;
      point = std::move(other);
      if (!settle(starts, false, tol, budget, point)) return false;
    }
    return true;
  }

  // Groups that the beams miss may carry more than those that they were aimed with. Takes the
  // channel's own beams if they are better; true if by more than `gap`.
  BDRIS_NOINLINE bool finds_better_beams(double gap, Point<K>& point) {
    if (link_.groups() == 1 || link_.n_rx == 1 || certificate_.proves(point, kSameBeams))
      return false;
    const bool is_reduced = &f_.link != &link_;
    if (is_reduced) surface_.channel(f_.link, reduced_channel_, f_.interrupt);
    Point<K> top = best_beams(f_, is_reduced ? reduced_channel_ : channel_, point.w);
    if (top.amplitude <= point.amplitude * (1 + kSameBeams)) return false;
    std::swap(point, top);
    return point.amplitude > top.amplitude * (1 + gap);
  }

  // What each antenna receives; returns the sum of the powers.
  double receive() {
    project(channel_, precoder_, received_);
    return received_.squared_norm();
  }

  // A `sign` of -1 conjugates.
  template <class T>
  static BDRIS_NOINLINE void put(const Entries* from, double sign, Index count,
                                 std::complex<T>* to) {
    for (Index i = 0; i < count; ++i) {
      const Complex<double> z = entry(from, i);
      to[i] = {static_cast<T>(z.re), static_cast<T>(sign * z.im)};
    }
  }

  Link<K> link_;
  Loader<K> loader_;
  std::conditional_t<K == kAny, std::optional<Reduction>, bool> reduction_{};
  Amplitude<K> f_;
  Certificate<K> certificate_;
  LinkSurface surface_;
  std::unique_ptr<LinkSurface> given_;  // The caller's start.
  Rows<K, K> channel_, reduced_channel_;
  Beam<K> precoder_, received_;
  Reals row_gains_;
};

// Up to four antennas a side get fixed sizes.
template <class T>
bool ascend_links(const Job<T>& job, Schedule schedule, InterruptCheck& interrupt) {
  const auto solve = [&](auto&& solver) {
    return for_each_claim(schedule,
                          [&](Index begin, Index end) { return solver.solve(job, begin, end); });
  };
  const auto [tones, n_rx, n_tx] = job.sizes;
  const bool has_direct = job.h_rt.data != nullptr;
  if (n_rx <= 4 && n_tx <= 4)
    return solve(LinkSolver<4>(job.layout, n_rx, n_tx, has_direct, interrupt));
  return solve(LinkSolver<kAny>(job.layout, n_rx, n_tx, has_direct, interrupt));
}

template <class T>
Status ascent_kernel(const Job<T>& job, Schedule schedule) {
  return guarded(schedule,
                 [&](InterruptCheck& interrupt) { return ascend_links(job, schedule, interrupt); });
}

}  // namespace bdris::detail
