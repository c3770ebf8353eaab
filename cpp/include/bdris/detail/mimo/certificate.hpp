// A proven upper bound. Since 2ab <= l a^2 + b^2 / l, f is at most the largest eigenvalue of
//
//     M(l) = [[sum_g l_g B_g B_g^H, A], [A^H, sum_g C_g^H C_g / l_g]]    for any l_g > 0.
#pragma once

#include "bdris/detail/mimo/starts.hpp"

namespace bdris::detail {

// Keeps the smallest bound of those tried. Where M is dear to form, its eigenvalue is first
// estimated in single precision, and only the least estimate is then proven.
template <int K>
class Certificate {
 public:
  using Stacked = Beam<2 * K>;  // [g; w]

  explicit Certificate(Amplitude<K>& f)
      : f_(f),
        split_(f.link.a.count()),
        size_(split_ + f.link.a.width()),
        m_(size_, size_),
        random_(stack(f.rx.random, f.tx.random)),
        tried_{Reals(f.link.groups()), Reals(f.link.groups()), random_},
        least_(tried_) {}

  // Begins a new link. A bound may be too high by a small part of `gap`.
  void reset(Starts<K>& starts, double gap) {
    starts_ = &starts;
    shift_ = starts.direct_norm / 4;
    slack_ = size_ > kMany ? std::min(gap, 1e-8) / 4 : 0;
    bound_ = least_.value = std::numeric_limits<double>::infinity();
    if (starts.proven || starts.upper_bound() < 1.001 * starts.better.amplitude) try_papers();
  }

  // |A| + |B| |C|. The proof is left out where even the estimate is too high, unless `always`.
  void try_papers([[maybe_unused]] bool always = false) {
    if constexpr (K == kAny) {
      prove_least();
      if (!starts_->proven && (always || starts_->upper_bound() < bound_))
        prove_norms(f_, *starts_);
    }
    bound_ = std::min(bound_, starts_->upper_bound());
  }

  // After a last `try_papers`.
  [[nodiscard]] double bound() const { return bound_; }
  [[nodiscard]] bool proves(const Point<K>& point, double gap) const {
    return bound_ <= point.amplitude * (1 + gap);
  }

  // Tries the l that makes a stationary point an eigenvector. Returns the top eigenvector.
  BDRIS_NOINLINE Stacked try_at(Point<K>& point) {
    // A climb infers the amplitude from a gradient. No proof may rest on more than the point has.
    point.amplitude = std::min(point.amplitude, f_.evaluate(point.g, point.w));
    // The point is likely the top eigenvector. If it is another one, the random part takes over;
    // with one group that is so rare that it is left to the proof.
    Stacked start = stack(point.g, point.w);
    if (f_.link.groups() > 1) start.add(1e-3, random_.data());
    if (is_dear()) {
      tried_.rx = f_.ratio(f_.p, f_.q);
      tried_.tx = f_.ratio(f_.q, f_.p);
      start = estimate(start);
      if (least_.value < kMayProve * point.amplitude) prove_least();
      return start;
    }
    f_.rx.weighted(f_.ratio(f_.p, f_.q), m_.target());
    f_.tx.weighted(f_.ratio(f_.q, f_.p), m_.target().at(split_, split_));
    return try_blocks(start, goal(), slack_);
  }

  // The exact finish steers by these vectors, also where two eigenvalues all but cross.
  BDRIS_NOINLINE Stacked try_all_equal(double l, Goal until = {1e-12}) {
    copy_scaled(f_.rx.total(), l, m_.target());
    copy_scaled(f_.tx.total(), 1 / l, m_.target().at(split_, split_));
    return try_blocks(random_, until, 0);
  }

  // Tries the best common l for this point.
  void try_common_ratio(const Point<K>& point) {
    f_.evaluate(point.g, point.w);
    double p = 0;
    double q = 0;
    for (Index g = 0; g < f_.link.groups(); ++g) {
      p += f_.p[g];
      q += f_.q[g];
    }
    const double l = std::sqrt(q / p);
    const Starts<K>& s = *starts_;  // Each diagonal block of M is a bound from below.
    const double least = std::min(bound_, least_.value);
    if (std::max(l * s.rx_norm * s.rx_norm, s.tx_norm * s.tx_norm / l) >= least) return;
    // The vector is of no use, and the value only if it is lower.
    if (!is_dear()) return void(try_all_equal(l, {Goal().accuracy, least + shift_}));
    std::fill_n(tried_.rx.data(), f_.link.groups(), l);
    std::fill_n(tried_.tx.data(), f_.link.groups(), 1 / l);
    Stacked start = stack(point.g, point.w);
    start.add(0.3, random_.data());
    estimate(start, least + shift_);
  }

  // The two halves, as they are.
  [[nodiscard]] Point<K> split(const Stacked& z) const {
    Point<K> point{Beam<K>(split_), Beam<K>(size_ - split_), 0};
    point.g.set(1, z.data());
    point.w.set(1, z.data() + point.g.packs());
    return point;
  }

  BDRIS_NOINLINE Point<K> point_from(const Stacked& z) {
    Point<K> point = split(z);
    point.g.normalise();
    point.w.normalise();
    point.amplitude = f_.evaluate(point.g, point.w);
    return point;
  }

 private:
  static constexpr double kMayProve = 1.001;  // Of the amplitude.

  struct Estimate {
    Reals rx, tx;  // Each l_g, and its inverse.
    Stacked vector;
    double value = 0;
  };

  [[nodiscard]] bool is_dear() const { return f_.rx.is_wide() || f_.tx.is_wide(); }
  [[nodiscard]] Goal goal() const { return {std::max(1e-8, std::sqrt(slack_) / 20)}; }

  // For the ratios in `tried_`. Returns the top eigenvector.
  Stacked estimate(const Stacked& start,
                   [[maybe_unused]] double enough = std::numeric_limits<double>::infinity()) {
    if constexpr (K == kAny) {
      const auto times = [&](const Stacked& z, Stacked& out) {
        const Point<K> in = split(z);
        Point<K> image = in;
        project(f_.link.a, in.w, image.g);
        combine(f_.link.a, in.g, image.w);
        f_.rx.add_roughly(tried_.rx, in.g, image.g);
        f_.tx.add_roughly(tried_.tx, in.w, image.w);
        out = stack(image.g, image.w);
        out.add(shift_, z.data());
      };
      const double scale = tried_.rx.dot(f_.rx.traces) + tried_.tx.dot(f_.tx.traces) + shift_;
      Eigenpair<K> top = f_.spectrum.estimate(times, scale, start, {kRoughAccuracy, enough});
      tried_.vector = top.vector;
      tried_.value = top.value - shift_;
      if (tried_.value < std::min(bound_, least_.value)) std::swap(tried_, least_);
      return std::move(top.vector);
    } else {
      return start;
    }
  }

  void prove_least() {
    if (!(std::exchange(least_.value, std::numeric_limits<double>::infinity()) < bound_)) return;
    f_.rx.weighted(least_.rx, m_.target());
    f_.tx.weighted(least_.tx, m_.target().at(split_, split_));
    try_blocks(least_.vector, goal(), slack_);
  }

  [[nodiscard]] Stacked stack(const Beam<K>& g, const Beam<K>& w) const {
    Stacked z(size_);
    std::copy_n(w.data(), w.packs(), std::copy_n(g.data(), g.packs(), z.data()));
    return z;
  }

  // The diagonal blocks of M are in place. `slack` is what the estimate may lack.
  BDRIS_NOINLINE Stacked try_blocks(const Stacked& start, Goal until, double slack) {
    copy_scaled(f_.link.a, 1, m_.target().at(0, split_));
    mirror(m_);
    // No eigenvalue is below -|A|, so with the shift the largest is also largest in magnitude.
    add_to_diagonal(m_.target(), size_, shift_);
    Eigenpair<2 * K> top = f_.spectrum.estimate(m_, start, until);
    top.value += slack * (top.value - shift_);
    if (top.value - shift_ < bound_) {
      f_.spectrum.prove(m_, top);
      bound_ = std::min(bound_, top.value - shift_);
    }
    return std::move(top.vector);
  }

  Amplitude<K>& f_;
  Index split_, size_;
  Hermitian<2 * K> m_;
  Stacked random_;
  Estimate tried_, least_;  // The second is not proven yet.
  Starts<K>* starts_ = nullptr;
  double shift_ = 0;
  double slack_ = 0;
  double bound_ = 0;
};

}  // namespace bdris::detail
