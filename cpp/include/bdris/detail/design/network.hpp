// A link whose parts change one at a time, by Woodbury's identity.
//
// Each element has what it is sent (C), how it is heard (B), and how it acts on the others (M).
// Changing some ports by D adds B F C to H, where F = inv(I - D M) D is taken over those ports. In
// the same way it adds M F C to C, B F M to B, and M F M to M.
#pragma once

#include "bdris/detail/design/band.hpp"

namespace bdris::detail {

class Network {
 public:
  using Number = Complex<double>;
  static constexpr Index kGround = -1;

  // A part has so many ports. Subcarriers share one layer, or have one each if their parts differ.
  // M links the elements between two of the `edges`, and is zero if there are none.
  BDRIS_COLD Network(const Band& band, Index ports, Index layers, std::vector<Index> edges)
      : sizes_(band.sizes),
        n_(band.layout.elements),
        ports_(ports),
        layers_(layers),
        tones_(sizes_.tones / layers),
        edges_(std::move(edges)),
        interrupt_(band.interrupt),
        own_(entries()),
        slopes_(entries()),
        factors_(entries()),
        work_(ports * (ports + 1)) {
    for (std::size_t g = 1; g < edges_.size(); ++g)
      sent_ = std::max(sent_, padded(edges_[g] - edges_[g - 1]));
    heard_ = sent_ + padded(tones_ * sizes_.n_tx);
    width_ = heard_ + padded(tones_ * sizes_.n_rx);
    rows_.resize(layers * n_, width_);
    open_.resize(layers * ports, width_);
    moved_.resize(ports, width_);
  }

  // B and C become `factor` times the band's, and M becomes `inner`, or else I.
  BDRIS_NOINLINE void reset(const Band& band, double factor, const AnyRows* inner) {
    rows_.clear();
    for (Index s = 0; s < sizes_.tones; ++s) {
      for (Index e = 0; e < n_; ++e) {
        Entries* const row = rows_[s / tones_ * n_ + e];
        for (Index j = 0; j < sizes_.n_tx; ++j)
          set_entry(row, sent(s, j), scaled(entry(band.rows[e], band.tx_column(s, j)), factor));
        for (Index i = 0; i < sizes_.n_rx; ++i)
          set_entry(row, heard(s, i), scaled(entry(band.rows[e], band.rx_column(s, i)), factor));
        if (inner && s % tones_ == 0) std::copy_n((*inner)[e], inner->packs(), row);
        if (!inner && sent_ > 0) set_entry(row, e - *linked(e), {1, 0});
      }
      interrupt_.count(n_ * width_ / tones_);
    }
  }

  // Takes up the part whose ports lie between the elements from `first` on, and `other`.
  BDRIS_NOINLINE void open(Index first, Index other = kGround) {
    first_ = first;
    other_ = other;
    begin_ = sent_ > 0 ? linked(first)[0] : 0;
    end_ = sent_ > 0 ? linked(first)[1] : 0;
    for (Index l = 0, k = 0; l < layers_; ++l) {
      for (Index a = 0; a < ports_; ++a, ++k) {
        std::copy_n(rows_[l * n_ + first + a], rows_.packs(), open_[k]);
        if (other != kGround) add_row({-1, 0}, rows_[l * n_ + other], 0, width_, open_[k]);
        for (Index c = 0; c < ports_ && sent_ > 0; ++c) own_[k * ports_ + c] = across(open_[k], c);
      }
    }
  }

  // Finds how the open part moves an objective with the gradient G.
  BDRIS_NOINLINE void weigh(const PerSubcarrier& g) {
    std::fill_n(slopes_.data(), entries(), Number{});
    for_each_path([&](Index s, Index i, Index row, Index layer) {
      const Number b = entry(open_[row], heard(s, i));
      for (Index c = 0; c < ports_; ++c) {
        Number sum{};
        for (Index j = 0; j < sizes_.n_tx; ++j)
          sum = plus_inner(sum, entry(g[s][i], j), entry(open_[layer + c], sent(s, j)));
        slopes_[row * ports_ + c] = plus_product(slopes_[row * ports_ + c], b, sum);
      }
    });
  }

  // These have `entries` numbers: a row-major matrix over the ports for each layer.
  [[nodiscard]] Index entries() const { return layers_ * ports_ * ports_; }
  [[nodiscard]] const Number* own() const { return own_.data(); }        // M
  [[nodiscard]] const Number* slopes() const { return slopes_.data(); }  // dF = 2 Re sum(F slopes)
  Number* change() { return factors_.data(); }  // The caller writes D, and then calls `prepare`.

  struct Effect {
    double slope;  // The gain to first order in H.
    double size;   // |F|^2
  };

  BDRIS_NOINLINE Effect prepare() {
    for (Index l = 0; l < layers_ && sent_ > 0; ++l)
      divide(&own_[l * ports_ * ports_], &factors_[l * ports_ * ports_]);
    Effect effect{};
    for (Index k = 0; k < entries(); ++k) {
      effect.slope += 2 * (factors_[k] * slopes_[k]).re;
      effect.size += abs2(factors_[k]);
    }
    interrupt_.count(8 * entries() * ports_);
    return effect;
  }

  // Adds what the prepared change does to the channel.
  BDRIS_NOINLINE void add_to(PerSubcarrier& h) {
    for_each_path([&](Index s, Index i, Index row, Index layer) {
      for (Index c = 0; c < ports_; ++c) {
        const Number by = entry(open_[row], heard(s, i)) * factors_[row * ports_ + c];
        for (Index j = 0; j < sizes_.n_tx; ++j)
          set_entry(h[s][i], j,
                    plus_product(entry(h[s][i], j), by, entry(open_[layer + c], sent(s, j))));
      }
    });
  }

  // Makes the prepared change.
  BDRIS_NOINLINE void commit() {
    for (Index l = 0; l < layers_ && sent_ > 0; ++l) {
      const Source open = open_.source().at(l * ports_, 0);
      const Number* factor = &factors_[l * ports_ * ports_];
      for (Index a = 0; a < ports_; ++a) {
        std::fill_n(moved_[a], moved_.packs(), Entries{});
        for (Index c = 0; c < ports_; ++c) add_row(*factor++, open[c], 0, heard_, moved_[a]);
      }
      for (Index e = begin_; e < end_; ++e) {
        Entries* const row = rows_[l * n_ + e];
        for (Index a = 0; a < ports_; ++a) work_[a] = across(row, a);
        for (Index a = 0; a < ports_; ++a) {
          add_row(work_[a], moved_[a], 0, heard_, row);
          add_row(entry(moved_[a], e - begin_), open[a], heard_, width_, row);
        }
      }
      interrupt_.count((end_ - begin_) * ports_ * width_);
    }
  }

 private:
  [[nodiscard]] Index sent(Index s, Index j) const { return sent_ + s % tones_ * sizes_.n_tx + j; }
  [[nodiscard]] Index heard(Index s, Index i) const {
    return heard_ + s % tones_ * sizes_.n_rx + i;
  }

  // The two edges round an element.
  [[nodiscard]] const Index* linked(Index element) const {
    return std::upper_bound(edges_.data(), edges_.data() + edges_.size(), element) - 1;
  }

  // A row of M, at one of the open ports.
  [[nodiscard]] BDRIS_INLINE Number across(const Entries* row, Index port) const {
    const Number own = entry(row, first_ + port - begin_);
    return other_ == kGround ? own : own + scaled(entry(row, other_ - begin_), -1);
  }

  static BDRIS_INLINE void add_row(Number factor, const Entries* from, Index begin, Index end,
                                   Entries* to) {
    const Entries by = spread(factor);
    for (Index p = pack_of(begin), last = pack_of(end); p < last; ++p)
      to[p] = plus_product(to[p], fetch(from[p]), by);
  }

  // For each subcarrier, receiving antenna and open row, with the first row of its layer.
  template <class Visit>
  BDRIS_INLINE void for_each_path(const Visit& visit) {
    for (Index s = 0; s < sizes_.tones; ++s) {
      const Index layer = s / tones_ * ports_;
      for (Index i = 0; i < sizes_.n_rx; ++i) {
        for (Index a = 0; a < ports_; ++a) visit(s, i, layer + a, layer);
      }
    }
    interrupt_.count(4 * sizes_.tones * sizes_.n_rx * sizes_.n_tx * ports_ * ports_);
  }

  // Replaces D by inv(I - D M) D, exchanging rows for the largest pivot.
  void divide(const Number* m, Number* d) {
    const Index k = ports_;
    Number* const a = work_.data();
    for (Index i = 0; i < k * k; ++i) {
      Number sum{i % (k + 1) == 0 ? -1.0 : 0.0, 0};
      for (Index c = 0; c < k; ++c) sum = plus_product(sum, d[i / k * k + c], m[c * k + i % k]);
      a[i] = scaled(sum, -1);
    }
    for (Index p = 0; p < k; ++p) {
      Index best = p;
      for (Index i = p + 1; i < k; ++i)
        best = abs2(a[i * k + p]) > abs2(a[best * k + p]) ? i : best;
      const Number inverse = inverse_of(a[best * k + p]);
      for (Index c = 0; c < k; ++c) {
        for (Number* const z : {a + c, d + c}) {
          std::swap(z[best * k], z[p * k]);
          z[p * k] = z[p * k] * inverse;
        }
      }
      for (Index i = 0; i < k; ++i) {
        const Number by = scaled(a[i * k + p], -1);
        for (Index c = 0; c < k && i != p; ++c) {
          for (Number* const z : {a + c, d + c}) z[i * k] = plus_product(z[i * k], by, z[p * k]);
        }
      }
    }
  }

  BandSizes sizes_;
  Index n_, ports_, layers_;
  Index tones_;  // Of a layer.
  std::vector<Index> edges_;
  InterruptCheck& interrupt_;
  Index sent_ = 0, heard_ = 0, width_ = 0;  // A row holds M, then C from `sent_`, then B.
  Index first_ = 0, other_ = kGround;       // The open part,
  Index begin_ = 0, end_ = 0;               // and the elements that it acts on.
  AnyRows rows_, open_, moved_;
  Values<Number, kAny> own_, slopes_, factors_, work_;
};

}  // namespace bdris::detail
