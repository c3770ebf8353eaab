// Trades many antennas for no more than the link has channels to them.
//
// The amplitude depends on the precoder only through its products with the N + Nr rows of C and A.
// Any vectors with the same Gram matrix serve as well, and a Cholesky factor gives such vectors of
// length N + Nr. The same holds at the receiver.
#pragma once

#include "bdris/detail/linalg/cholesky.hpp"
#include "bdris/detail/mimo/link.hpp"

namespace bdris::detail {

class Reduction {
 public:
  static bool helps(const Link<kAny>& full, bool has_direct) {
    return left(full, has_direct, true) < full.n_rx || left(full, has_direct, false) < full.n_tx;
  }

  Reduction(const Layout& layout, const Link<kAny>& full, bool has_direct,
            InterruptCheck& interrupt)
      : link(layout, left(full, has_direct, true), left(full, has_direct, false)),
        full_(full),
        interrupt_(interrupt) {}

  // Reads the full link again.
  BDRIS_NOINLINE void refresh() {
    if (link.n_rx < full_.n_rx) {
      reduce(full_.b, link.b, full_.n_rx, link.n_rx, true);
    } else {
      link.b = full_.b;
    }
    if (link.n_tx < full_.n_tx) {
      reduce(full_.c, link.c, full_.n_tx, link.n_tx, false);
    } else {
      link.c = full_.c;
    }
  }

  Link<kAny> link;

 private:
  // The antennas left at one end. With a direct link, at most one end is reduced.
  static Index left(const Link<kAny>& full, bool has_direct, bool at_receiver) {
    const Index own = at_receiver ? full.n_rx : full.n_tx;
    const Index vectors = full.elements() + (has_direct ? full.n_rx + full.n_tx - own : 0);
    return padded(vectors) < own ? vectors : own;
  }

  // The vectors are the rows of `from`, and then the direct link's channels to this end.
  void reduce(const AnyRows& from, AnyRows& to, Index antennas, Index vectors, bool at_receiver) {
    const Index n = link.elements();
    by_antenna_.resize(kChunk, vectors);
    gram_.resize(vectors, vectors);
    gram_.clear();
    by_antenna_.clear();
    for (Index first = 0; first < antennas; first += kChunk) {
      const Index count = std::min(kChunk, antennas - first);
      for (Index i = 0; i < vectors; ++i) {
        if (i >= n && at_receiver) {
          for (Index k = 0; k < count; ++k)
            set_entry(by_antenna_[k], i, conj(entry(full_.a[first + k], i - n)));
          continue;
        }
        const Entries* z = (i < n ? from[i] : full_.a[i - n]) + pack_of(first);
        for (Index k = 0; k < count; ++k) {
          if (k % 4 == 0) prefetch(z, (kChunk + k) * 16);  // The next chunk.
          set_entry(by_antenna_[k], i, entry(z, k));
        }
      }
      const Source rows = by_antenna_.source();
      add_products(rows, rows, 1, {count, vectors, gram_.width(), true}, gram_.target(),
                   interrupt_);
    }
    factor();
    for (Index i = 0; i < vectors; ++i) {
      for (Index k = 0; k <= i; ++k) {
        Complex<double> z = is_zero(i) ? Complex<double>{} : entry(factor_[k], i);
        if (k == i) z.im = 0;
        if (i < n) {
          set_entry(to[i], k, z);
        } else if (at_receiver) {
          set_entry(link.a[k], i - n, conj(z));
        } else {
          set_entry(link.a[i - n], k, z);
        }
      }
    }
  }

  [[nodiscard]] bool is_zero(Index i) const { return entry(gram_[i], i).re < 1e-280; }

  // Dependent vectors have no factor, so each is lengthened by a rounding error in a direction of
  // its own. That can only raise the optimum, and so keeps the bound a bound.
  void factor() {
    const Index size = gram_.count();
    factor_.resize(size, size);
    for (double extra = 2e-14;; extra *= 4) {  // NOLINT(bugprone-float-loop-counter)
      copy_scaled(gram_, 1, factor_.target());
      for (Index i = 0; i < size; ++i) {
        set_entry(factor_[i], i, {is_zero(i) ? 1 : entry(gram_[i], i).re * (1 + extra), 0});
      }
      if (cholesky(factor_, interrupt_) == size) return;
    }
  }

  static constexpr Index kChunk = 64;  // Of antennas.

  const Link<kAny>& full_;
  InterruptCheck& interrupt_;
  AnyRows by_antenna_, gram_, factor_;
};

}  // namespace bdris::detail
