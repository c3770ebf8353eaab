// The susceptances with which each tree maps x to the direction y that its receiver hears best.
//
// Theta x = y means b v = i, for the voltages v = x + y and the currents i = -j (x - y). An edge
// carries the power that its subtree sends out beyond what it takes in:
//   b_kp Im(conj(v_k) v_p) = sum over the subtree of |y|^2 - |x|^2.
// The diagonal follows from b v = i. Each lane holds one link.
#pragma once

#include "bdris/detail/siso/pair.hpp"
#include "bdris/detail/surface/tree.hpp"

namespace bdris::detail {

template <class S>
class TreeDesign {
 public:
  explicit TreeDesign(const Index* steps) : all_steps_(steps) {}

  // For as many links as there are lanes. Writes their nodes one after another, and their channels.
  BDRIS_NOINLINE void design(const Pair* pairs, double* nodes, Complex<double>* channels) {
    const auto elements = static_cast<Index>(pairs[0].r.size());
    for (int lane = 0; lane < kLanes<S>; ++lane) channels[lane] = pairs[lane].direct;
    for (std::size_t g = 0; g < pairs[0].groups.size(); ++g) {
      const Index first = pairs[0].groups[g].first;
      begin_group(pairs, g);
      const Complex<S> match = best_of_attempts();
      for (int lane = 0; lane < kLanes<S>; ++lane) {
        const Pair::Group& group = pairs[lane].groups[g];
        const double most = group.weight * std::sqrt(group.r_square * group.x_square);
        channels[lane] =
            plus_product(channels[lane], scaled(pairs[lane].phase, most), take_lane(match, lane));
        double* const out = nodes + 2 * (lane * elements + first);
        for (Index k = 0; k < n_; ++k) {
          out[2 * k] = get_lane(best_[k].own, lane);
          out[2 * k + 1] = get_lane(best_[k].edge, lane);
        }
      }
    }
  }

 private:
  // The divisor is zero for real, monostatic and opposed channels, and at zero elements. Aiming
  // this far beside y mends that, and costs half its square of the amplitude.
  static constexpr double kAside = 1e-4;
  static constexpr int kAttempts = 4;
  static constexpr double kTiny = 1e-60;  // Added to a squared divisor, so that 0 / 0 is 0.
  static constexpr double kRounding = 0x1p-52;

  struct Outcome {
    Complex<S> match;  // y^H Theta x
    S risk;            // What is lost of it, and what rounding b could lose in another program.
  };

  // The unit x and y, or zeros for a group that is zero at either end.
  void begin_group(const Pair* pairs, std::size_t g) {
    const Index first = pairs[0].groups[g].first;
    n_ = pairs[0].groups[g].size;
    steps_ = all_steps_ + first;
    x_ = vectors_.get(5 * n_);
    y_ = x_ + n_;
    best_ = nodes_.get(2 * n_);
    for (int lane = 0; lane < kLanes<S>; ++lane) {
      const Pair& pair = pairs[lane];
      const Pair::Group& group = pair.groups[g];
      const bool is_live = group.r_square > 0 && group.x_square > 0;
      const double to_unit = is_live ? 1 / std::sqrt(group.x_square) : 0;
      const Complex<double> turn = scaled(pair.phase, is_live ? 1 / std::sqrt(group.r_square) : 0);
      for (Index k = 0; k < n_; ++k) {
        put_lane(x_[k], lane, scaled(pair.x[first + k], to_unit));
        put_lane(y_[k], lane, inner_term(pair.r[first + k], turn));
      }
    }
  }

  Complex<S> best_of_attempts() {
    Outcome best = attempt(y_, best_);
    Node<S>* const trial = best_ + n_;
    for (int number = 1; number < kAttempts; ++number) {
      const auto is_good = best.risk < kAside * kAside;
      if (all_lanes(is_good)) break;
      const Outcome other = attempt(beside_y(number), trial);
      const S kept = select(is_good, S{}, best.risk);  // A lane does not depend on its neighbours.
      const auto take = [wins = other.risk < kept](S& old, S now) { old = select(wins, now, old); };
      take(best.match.re, other.match.re);
      take(best.match.im, other.match.im);
      take(best.risk, other.risk);
      for (Index k = 0; k < n_; ++k) {
        take(best_[k].own, trial[k].own);
        take(best_[k].edge, trial[k].edge);
      }
    }
    return best.match;
  }

  // A random offset that turns by about 90 degrees along each edge. Where it alone makes the
  // voltages, that keeps the divisors as large as they can be.
  BDRIS_NOINLINE const Complex<S>* beside_y(int number) {
    RandomGenerator random(0x9E3779B97F4A7C15U * static_cast<std::uint64_t>(number));
    Complex<double>* const turns = turns_.get(n_);
    Complex<S>* const aim = x_ + 2 * n_;
    const Complex<double> start = random.complex();
    turns[0] = scaled(start, kAside / std::sqrt(abs2(start) * static_cast<double>(n_)));
    S square{};
    for (Index k = 0; k < n_; ++k) {
      turns[k] = times_minus_j(turns[k - steps_[k]]);
      const Complex<double> offset =
          plus_product(turns[k], turns[k], scaled(random.complex(), 0.7));
      aim[k] = y_[k] + Complex<S>{splat<S>(offset.re), splat<S>(offset.im)};
      square += abs2(aim[k]);
    }
    const S to_unit = 1 / square_root(square);
    for (Index k = 0; k < n_; ++k) aim[k] = scaled(aim[k], to_unit);
    return aim;
  }

  // Finds the b that maps x to `aim`, and judges it against y.
  BDRIS_NOINLINE Outcome attempt(const Complex<S>* aim, Node<S>* b) {
    const Index n = n_;
    Complex<S>* const v = x_ + 3 * n;
    Complex<S>* const i = x_ + 4 * n;  // What the diagonal must still supply.
    for (Index k = 0; k < n; ++k) {
      v[k] = x_[k] + aim[k];
      i[k] = {x_[k].im - aim[k].im, aim[k].re - x_[k].re};
      b[k].edge = abs2(aim[k]) - abs2(x_[k]);  // The flow, until the node's turn.
    }
    S stress{};
    S peak{};
    for (Index k = n - 1; k >= 0; --k) {
      const Index p = k - steps_[k];
      const S flow = b[k].edge;
      const S cross = inner_term(v[k], v[p]).im;
      const S edge = k > 0 ? flow * cross / (cross * cross + kTiny) : S{};
      b[p].edge += flow;
      i[p] = plus_scaled(i[p], -edge, v[k]);
      const S square = abs2(v[k]);
      const S own = inner_term(v[k], plus_scaled(i[k], -edge, v[p])).re / (square + kTiny);
      b[k] = {own, edge};
      stress += magnitude(own) * square + magnitude(edge) * (square + abs2(v[p]));
      peak = larger(peak, magnitude(own) + magnitude(edge));
    }
    product_.scatter(steps_, b, n, x_, v);
    // Rounding each entry costs `stress`. A dense solver's errors go by the peak, which in a
    // larger tree cannot be as low.
    Outcome outcome{{}, kRounding * (stress + peak / static_cast<double>(n))};
    for (Index k = 0; k < n; ++k) {
      outcome.match = plus_inner(outcome.match, y_[k], v[k]);
      outcome.risk += 0.5 * abs2(Complex<S>{v[k].re - y_[k].re, v[k].im - y_[k].im});
    }
    return outcome;
  }

  const Index* all_steps_;
  const Index* steps_ = nullptr;  // These five are the current group's.
  Index n_ = 0;
  Complex<S>* x_ = nullptr;
  Complex<S>* y_ = nullptr;
  Node<S>* best_ = nullptr;
  Scratch<Complex<S>> vectors_;
  Scratch<Node<S>> nodes_;
  Scratch<Complex<double>> turns_;
  TreeProduct<S> product_;
};

}  // namespace bdris::detail
