// Blocks at z0 that do what the whole blocks of a search with echoes did, in their own waves.
//
// Only the states that the beams cause are carried over, so a large group has few modes.
#pragma once

#include "bdris/detail/design/link_views.hpp"
#include "bdris/detail/design/store.hpp"
#include "bdris/detail/design/waves.hpp"

namespace bdris::detail {

class Load {
 public:
  BDRIS_COLD Load(LinkViews& link, Store& store)
      : link_(link), interrupt_(link.band().interrupt), store_(store), span_(interrupt_) {}

  // With the states as the columns of U, a block is conj(U) U^H.
  BDRIS_NOINLINE void write_modes(Waves& waves, double* record) {
    waves.reduce(link_.layout.most_modes / 2);
    for (Index g = 0; g < link_.band().groups(); ++g) {
      Vectors& u = waves[g];
      link_.to_ports(g, u);
      u.orthonormalise(u.count(), u.count(), interrupt_);
      const Index m = find_span(u, 1);
      complete(0, u.count(), m, -1, out_);
      record = store_.write_modes({out_.source(), basis_, m, u.size()}, record);
    }
  }

  // With orthonormal waves as the columns of X and Y, a block is Y X^H.
  BDRIS_NOINLINE void write_unitary(Waves& waves, double* record) {
    for (Index g = 0; g < link_.band().groups(); ++g) {
      Vectors& u = waves[g];
      const Index n = u.size();
      link_.to_ports(g, u);
      pairs_.reset(u.count() / 2, 2 * n);  // x above y, which keeps the two in step.
      for (Index k = 0; k < pairs_.count(); ++k) {
        for (Index e = 0; e < n; ++e) {
          pairs_.set(k, e, Waves::incoming(u.at(2 * k, e), u.at(2 * k + 1, e)));
          pairs_.set(k, n + e, Waves::outgoing(u.at(2 * k, e), u.at(2 * k + 1, e)));
        }
      }
      pairs_.orthonormalise(0, std::min(n, link_.layout.most_modes / 4), interrupt_);
      const Index m = find_span(pairs_, 2);
      complete(0, pairs_.count(), m, -1, in_);
      complete(pairs_.count(), pairs_.count(), m, 1, out_);
      transpose(out_.source(), m, m, 1, zeros(columns_, m, m));
      product(columns_.source(), in_.source(), {m, m, m}, out_.target(), interrupt_);
      record = store_.write_unitary({out_.source(), basis_, m, n}, record);
    }
  }

 private:
  // Of vectors that each consist of so many parts. Their coordinates go part after part.
  Index find_span(const Vectors& u, Index parts) {
    const Index n = u.size() / parts;
    const Index width = std::max<Index>(1, parts * u.count());
    zeros(columns_, n, width);
    for (Index k = 0; k < u.count(); ++k) {
      for (Index i = 0; i < u.size(); ++i)
        set_entry(columns_[i % n], i / n * u.count() + k, u.at(k, i));
    }
    const Index most = link_.layout.modes(n);
    basis_ = basis_memory_.get(most * n);
    coordinates_.resize(most, width);
    return span_.find(columns_.source(), n, width, n <= kFewModes, most, 1e-14, basis_,
                      coordinates_.target());
  }

  // The rows of a unitary matrix that begins with some coordinates. A `sign` of -1 conjugates them.
  // The rest start from the phase that gives a block its usual value, j.
  void complete(Index first, Index count, Index m, double sign, AnyRows& out) {
    vectors_.reset(count + m, m);
    for (Index a = 0; a < m; ++a) {
      for (Index k = 0; k < count; ++k) {
        const Complex<double> z = entry(coordinates_[a], first + k);
        vectors_.set(k, a, {z.re, sign * z.im});
      }
      vectors_.set(count + a, a, {1, 1});
    }
    vectors_.orthonormalise(count, m, interrupt_);
    zeros(out, m, m);
    for (Index k = 0; k < m; ++k) {
      for (Index a = 0; a < m; ++a) set_entry(out[k], a, vectors_.at(k, a));
    }
  }

  LinkViews& link_;
  InterruptCheck& interrupt_;
  Store& store_;
  RealSpan span_;
  Scratch<double> basis_memory_;
  double* basis_ = nullptr;
  Vectors pairs_, vectors_;
  AnyRows columns_, coordinates_, in_, out_;
};

}  // namespace bdris::detail
