// The waves x with (I - S Theta) x = c, for symmetric S and Theta, from the factors for another
// Theta.
//
// Let those give u for some v. Then d = inv(Theta) Theta_0 u has (I - S Theta) d = v + d - u, so a
// direction costs one substitution of O(N^2), and no product with S. Generalised conjugate
// residuals combine such directions (Eisenstat, Elman and Schultz, 1983). All columns share them.
#pragma once

#include "bdris/detail/design/spans.hpp"
#include "bdris/detail/linalg/elimination.hpp"

namespace bdris::detail {

class NearbyEcho {
 public:
  // For these columns of a band's rows.
  BDRIS_COLD NearbyEcho(const Spans& spans, Index elements, const std::vector<Index>& columns,
                        Elimination& factors, InterruptCheck& interrupt)
      : spans_(spans),
        columns_(columns),
        count_(static_cast<Index>(columns.size())),
        n_(elements),
        half_(packs_for(elements)),
        factoring_(elements / 3),
        factors_(factors),
        interrupt_(interrupt),
        state_(count_, 2 * padded(n_)),
        solved_(count_, n_),
        directions_(factoring_, 2 * padded(n_)),
        along_(factoring_),
        next_(2 * padded(n_)),
        goals_(count_) {}

  // Whether a factoring costs as much as several rounds over so many columns.
  static bool pays(Index elements, Index largest_block, std::size_t columns) {
    return elements >= 24 * static_cast<Index>(columns) && elements >= 16 * largest_block;
  }

  // After a factoring for `theta`, which gave these waves.
  void begin(Source waves) {
    factored_ = before_ = theta;
    state_.clear();
    for_each_wave([&](Index e, Index column, Entries* /*r*/, Entries* x) {
      set_entry(x, e, entry(waves[e], column));
    });
    spent_ = factoring_;
    visits_ = 1;
    last_ = 0;
  }

  // Follows the waves to `theta`, and gives them with what they leave of c. False if new factors
  // would be cheaper.
  BDRIS_NOINLINE bool follow(Target waves, Target residuals) {
    if (last_ * visits_ > spent_) return false;  // The mean cost of a visit has begun to rise.
    for (Index c = 0; c < count_; ++c) {
      std::copy_n(state_[c] + half_, half_, solved_[c]);
      turn(before_, solved_[c], state_[c] + half_);
      add(state_[c], solved_[c], state_[c] + half_, -1, state_[c]);
      goals_[c] = std::max(kShare * kShare * squared_norm(state_[c], n_),
                           kRounding * kRounding * squared_norm(solved_[c], n_));
    }
    before_ = theta;
    for (last_ = 0; !is_close();) {
      if (last_ + count_ > factoring_) return false;
      for (Index c = 0; c < count_; ++c) std::copy_n(state_[c], half_, solved_[c]);
      factors_.substitute(solved_.target(), count_);
      for (Index c = 0; c < count_; ++c) {
        Entries* const own = directions_[last_ + c];
        turn(factored_, solved_[c], own + half_);
        add(state_[c], own + half_, solved_[c], -1, own);
      }
      for (Index c = 0; c < count_; ++c) take_direction();
    }
    spent_ += last_;
    ++visits_;
    for_each_wave([&](Index e, Index column, Entries* r, Entries* x) {
      set_entry(residuals[e], column, entry(r, e));
      set_entry(waves[e], column, entry(x, e));
    });
    return true;
  }

  AnyRows theta;  // Its blocks, in the rows of their elements.

 private:
  // A residual falls to this share of what the step made it. The error of H goes with its square.
  static constexpr double kShare = 1e-2;
  static constexpr double kRounding = 1e-14;

  template <class Visit>
  void for_each_wave(const Visit& visit) {
    for (Index c = 0; c < count_; ++c) {
      for (Index e = 0; e < n_; ++e) visit(e, columns_[c], state_[c], state_[c] + half_);
    }
  }

  [[nodiscard]] bool is_close() const {
    for (Index c = 0; c < count_; ++c) {
      if (!(squared_norm(state_[c], n_) <= goals_[c])) return false;
    }
    return true;
  }

  // out = a + b + sign c
  void add(const Entries* a, const Entries* b, const Entries* c, double sign, Entries* out) const {
    for (Index p = 0; p < half_; ++p) out[p] = plus_scaled(a[p] + b[p], sign, c[p]);
  }

  // out = inv(theta) other z
  void turn(const AnyRows& other, const Entries* z, Entries* out) {
    Complex<double>* const y = block_.get(spans_.most);
    for (const Spans::Block& block : spans_.blocks) {
      const Index first = block.first;
      for (Index a = 0; a < block.size; ++a) {
        y[a] = {};
        for (Index b = 0; b < block.size; ++b)
          y[a] = plus_product(y[a], entry(other[first + a], b), entry(z, first + b));
      }
      for (Index a = 0; a < block.size; ++a) {
        Complex<double> sum{};
        for (Index b = 0; b < block.size; ++b)
          sum = plus_inner(sum, entry(theta[first + a], b), y[b]);
        set_entry(out, first + a, sum);
      }
    }
  }

  // Makes the next one's image orthonormal to the others, and takes it out of the residuals.
  void take_direction() {
    Entries* const own = directions_[last_];
    const double before = squared_norm(own, n_);
    if (last_ > 0) {
      project(directions_.source(), last_, half_, own, along_.data());
      for (Index k = last_; k < padded(last_); ++k) set_entry(along_.data(), k, {});
      combine(directions_, along_, next_, last_, interrupt_);
      for (Index p = 0; p < 2 * half_; ++p) own[p] = plus_scaled(own[p], -1, next_[p]);
    }
    const double square = squared_norm(own, n_);
    const bool is_new = square > 1e-12 * before + 1e-280;
    scale_row(own, is_new ? 1 / std::sqrt(square) : 0, 2 * padded(n_), own);
    for (Index c = 0; c < count_; ++c) {
      Entries* const r = state_[c];
      Entries sum{};
      for (Index p = 0; p < half_; ++p) sum = plus_inner(sum, own[p], r[p]);
      const Entries by = spread({sum_lanes(sum.re), sum_lanes(sum.im)});
      for (Index p = 0; p < half_; ++p) {
        r[p] = plus_product(r[p], scaled(by, -1.0), own[p]);
        r[half_ + p] = plus_product(r[half_ + p], by, own[half_ + p]);
      }
    }
    ++last_;
  }

  const Spans& spans_;
  const std::vector<Index>& columns_;
  Index count_, n_, half_;
  Index factoring_;  // What that costs, in substitutions.
  Elimination& factors_;
  InterruptCheck& interrupt_;
  AnyRows factored_, before_;  // Theta then, and at the last visit.
  AnyRows state_;              // For each column its residual, and then its waves.
  AnyRows solved_;
  AnyRows directions_;  // Each one's image, and then itself.
  Beam<kAny> along_, next_;
  Reals goals_;
  Scratch<Complex<double>> block_;
  Index spent_ = 0, visits_ = 0;  // Since the factoring.
  Index last_ = 0;                // The directions of the last visit.
};

}  // namespace bdris::detail
