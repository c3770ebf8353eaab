// The surface of a MIMO link: the best Theta for a pair of beams, and the channel it makes.
#pragma once

#include "bdris/detail/mimo/amplitude.hpp"
#include "bdris/detail/siso/group_loop.hpp"
#include "bdris/detail/surface/apply.hpp"

namespace bdris::detail {

// The same for every number of antennas, and compiled once.
class LinkSurface {
 public:
  explicit LinkSurface(const Layout& layout)
      : modes(static_cast<std::size_t>(layout.width)),
        sorted_(layout),
        group_loop_(nullptr, layout.runs[0].size == layout.elements
                                 ? 4
                                 : GroupSolver<double>::kLargestInLanes),
        y_(layout.elements),
        r_(padded(layout.elements)),
        x_(padded(layout.elements)) {
    sorted_.order = nullptr;  // A Link is sorted already.
  }

  // Algorithm 1 on the effective channels g A w, g B and C w.
  template <int K>
  BDRIS_NOINLINE void steer(Amplitude<K>& f, const Point<K>& point) {
    project(f.link.b, point.g, y_);
    for (Index p = 0; p < y_.packs(); ++p) store_complex(as_reals(&r_[p * kQuad]), conj(y_[p]));
    project(f.link.c, point.w, y_);
    for (Index p = 0; p < y_.packs(); ++p) store_complex(as_reals(&x_[p * kQuad]), y_[p]);
    solve(f.direct(point.g, point.w));
  }

  // A + B Theta C, stored as Link::a is. Theta goes to the end with fewer antennas.
  template <int K>
  BDRIS_NOINLINE void channel(const Link<K>& link, Rows<K, K>& out, InterruptCheck& interrupt) {
    const bool at_receiver = link.n_rx <= link.n_tx;
    const Index antennas = at_receiver ? link.n_rx : link.n_tx;
    reflected_.resize(sorted_.elements, antennas);
    if (antennas % 4 != 0) reflected_.clear();  // The padding.
    for (Index i = 0; i < antennas; ++i) {
      reflect((at_receiver ? link.b : link.c).source(), reflected_.target(), i, !at_receiver);
      interrupt.count(16 * sorted_.elements);
    }
    out = link.a;
    add_products(at_receiver ? reflected_.source() : link.b.source(),
                 at_receiver ? link.c.source() : reflected_.source(), 1,
                 {sorted_.elements, out.count(), out.width(), false}, out.target(), interrupt);
  }

  // The direction of (g H)^H on the full link, from the g of its reduction.
  Beam<kAny> matched_precoder(const Link<kAny>& full, const Link<kAny>& reduced,
                              const Beam<kAny>& g) {
    project(reduced.b, g, y_);
    for (Index p = 0; p < y_.packs(); ++p) store_complex(as_reals(&x_[p * kQuad]), conj(y_[p]));
    apply_to_x();
    for (Index p = 0; p < y_.packs(); ++p)
      y_[p] = conj(load_complex<Quad>(as_reals(&x_[p * kQuad])));
    Beam<kAny> w(full.n_tx);
    combine(full.c, y_, w);
    if (reduced.n_rx == full.n_rx) {  // Otherwise there is no direct link.
      Beam<kAny> direct(full.n_tx);
      combine(full.a, g, direct);
      w.add(1, direct.data());
    }
    w.normalise();
    return w;
  }

  // In a layout that may have room for more modes, which stay unused.
  template <class T>
  void write(const Layout& layout, T* to) const {
    const auto put = [&](const double* from, Index count) {
      to = std::transform(from, from + count, to, [](double x) { return static_cast<T>(x); });
    };
    const double* from = modes.data();
    if (layout.width == sorted_.width) return put(from, layout.width);
    for (const Run& run : layout) {
      const Index own = sorted_.modes(run.size);
      const Index unused = layout.modes(run.size) - own;
      for (Index g = 0; g < run.count; ++g, from += sorted_.record(run.size)) {
        put(from, 2 * own);
        for (Index k = 0; k < 2 * unused; ++k) *to++ = static_cast<T>(k % 2);
        put(from + 2 * own, sorted_.record(run.size) - 2 * own);
        to = std::fill_n(to, unused * run.size, T{0});
      }
    }
  }

  std::vector<double> modes;

 private:
  void solve(Complex<double> gain) {
    const std::complex<double> direct{gain.re, gain.im};
    std::complex<double> channel;
    double power = 0;
    double bound = 0;
    Job<double> job{};
    job.layout = sorted_;
    job.h_ri = {r_.data(), sorted_.elements, nullptr};
    job.h_it = {x_.data(), sorted_.elements, nullptr};
    job.h_rt = {&direct, 1, nullptr};
    job.modes = modes.data();
    job.channel = &channel;
    job.value = &power;
    job.bound = &bound;
    group_loop_.solve(job, 0, 1);
  }

  void apply_to_x() {
    apply_theta(sorted_, modes.data(), x_.data(), r_.data(), unused_);
    x_.swap(r_);
  }

  // Theta, or its conjugate, times one column.
  BDRIS_NOINLINE void reflect(Source from, Target to, Index column, bool conjugate) {
    const Index elements = sorted_.elements;
    const double sign = conjugate ? -1 : 1;
    double* x = as_reals(x_.data());
    const auto* in = reinterpret_cast<const double*>(from.at(0, column).data) + column % kQuad;
    auto* out = reinterpret_cast<double*>(to.at(0, column).data) + column % kQuad;
    const Index in_step = from.stride * 2 * kQuad;
    const Index out_step = to.stride * 2 * kQuad;
    BDRIS_UNROLL_FOUR
    for (Index n = 0; n < elements; ++n) {
      x[2 * n] = in[n * in_step];
      x[2 * n + 1] = sign * in[n * in_step + kQuad];
    }
    apply_to_x();
    x = as_reals(x_.data());
    BDRIS_UNROLL_FOUR
    for (Index n = 0; n < elements; ++n) {
      out[n * out_step] = x[2 * n];
      out[n * out_step + kQuad] = sign * x[2 * n + 1];
    }
  }

  Layout sorted_;
  GroupLoop<double> group_loop_;  // A single group cannot fill the lanes, so its elements do.
  Beam<kAny> y_;
  std::vector<std::complex<double>> r_, x_;
  AnyRows reflected_;
  Scratch<std::complex<double>> unused_;
};

}  // namespace bdris::detail
