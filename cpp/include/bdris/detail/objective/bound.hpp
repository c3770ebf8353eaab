// A rate that no Theta exceeds, and the direction in which to start.
//
// With A = U diag(s) V^H, H is [U s^(1/2), B] times a contraction times [s^(1/2) V^H; C]. So the
// products of the two factors' singular values weakly log-majorise those of H, and water-filling
// over them bounds the capacity. Each group is first scaled to equal norms in B and C, which keeps
// H and tightens the bound.
#pragma once

#include "bdris/detail/design/band.hpp"
#include "bdris/detail/linalg/singular.hpp"
#include "bdris/detail/objective/water_filling.hpp"

namespace bdris::detail {

class RateBound {
 public:
  BDRIS_COLD explicit RateBound(const Band& band)
      : band_(band),
        sizes_(band.sizes),
        streams_(sizes_.streams()),
        work_(band.interrupt),
        paths_(sizes_.tones, streams_, sizes_.n_tx),
        directions_(sizes_.tones, sizes_.n_rx, sizes_.n_tx),
        gains_(sizes_.tones * streams_),
        allowed_(sizes_.tones * streams_),
        powers_(sizes_.tones * streams_) {}

  // The bound on the capacity, in nats.
  BDRIS_NOINLINE double find(double snr) {
    directions_.clear();
    const Index antennas = sizes_.n_rx + sizes_.n_tx;
    const Index each = band_.layout.elements * antennas * (kCopy + antennas);
    in_pieces(band_.interrupt, sizes_.tones, each,
              [&](Index begin, Index end, InterruptCheck& own) {
                Work& work = work_.of(own, sizes_, band_.layout.elements + streams_);
                for (Index s = begin; s < end; ++s) find(s, snr, work);
              });
    strongest_ = 0;
    for (Index s = 0; s < sizes_.tones; ++s) {
      if (gains_[s * streams_] > top_gain()) strongest_ = s;
    }
    return with_streams(streams_);
  }

  // The same bound for at most so many streams or users on each subcarrier, at `power` times
  // the SNR.
  BDRIS_NOINLINE double with_streams(Index count, double power = 1) {
    const Index size = sizes_.tones * streams_;
    for (Index i = 0; i < size; ++i) allowed_[i] = i % streams_ < count ? power * gains_[i] : 0;
    const auto tones = static_cast<double>(sizes_.tones);
    return fill_water(allowed_.data(), size, tones, powers_.data()) / tones;
  }

  // The subcarrier on which one stream could have the highest SNR, and that SNR.
  [[nodiscard]] Index strongest() const { return strongest_; }
  [[nodiscard]] double top_gain() const { return gains_[strongest_ * streams_]; }
  // That of a later stream there, which can add no more nats than this.
  [[nodiscard]] double gain(Index stream) const {
    return stream < streams_ ? gains_[strongest_ * streams_ + stream] : 0;
  }

  // The directions in which the transmitter can send, from the strongest on.
  [[nodiscard]] const PerSubcarrier& paths() const { return paths_; }

  // A D for which Re tr(D^H H) should be large.
  [[nodiscard]] const PerSubcarrier& directions() const { return directions_; }

 private:
  struct Work {
    Work(BandSizes sizes, Index columns, InterruptCheck& interrupt)
        : direct(interrupt),
          receiving(interrupt),
          sending(interrupt),
          b(sizes.n_rx, columns),
          c(sizes.n_tx, columns) {}

    Singular direct, receiving, sending;
    AnyRows b, c;  // The two factors of a subcarrier, the second one transposed.
  };

  void find(Index s, double snr, Work& work) {
    const auto [tones, n_rx, n_tx] = sizes_;
    auto& [direct, receiving, sending, b, c] = work;
    direct.decompose(band_.direct[s], n_rx, n_tx);
    gather(s, direct, b, c);
    receiving.decompose(b.source(), n_rx, band_.layout.elements + streams_);
    sending.decompose(c.source(), n_tx, band_.layout.elements + streams_);
    const double rest = std::sqrt(direct.dropped());  // What the factors lack of A, at most.
    for (Index k = 0; k < streams_; ++k) {
      gains_[s * streams_ + k] =
          snr * (receiving.square_at_most(k) + rest) * (sending.square_at_most(k) + rest);
      if (direct.square(k) > 0)
        add_outer(1, direct.left()[k], n_rx, direct.right()[k], n_tx, directions_[s]);
      add_outer(0.1, receiving.left()[k], n_rx, sending.left()[k], n_tx, directions_[s]);
      scale_row(sending.left()[k], 1, n_tx, paths_[s][k]);
    }
  }

  void gather(Index s, const Singular& direct, AnyRows& b, AnyRows& c) const {
    const Source rows = band_.rows.source();
    for (Index g = 0; g < band_.groups(); ++g) {
      const Index begin = band_.edges[g];
      const Index end = band_.edges[g + 1];
      double b_square = 1e-300;
      double c_square = 1e-300;
      for (Index e = begin; e < end; ++e) {
        for (Index i = 0; i < sizes_.n_rx; ++i)
          b_square += abs2(entry(rows[e], band_.rx_column(s, i)));
        for (Index j = 0; j < sizes_.n_tx; ++j)
          c_square += abs2(entry(rows[e], band_.tx_column(s, j)));
      }
      const double ratio = std::sqrt(std::sqrt(c_square / b_square));
      const double inverse = 1 / ratio;
      for (Index e = begin; e < end; ++e) {
        for (Index i = 0; i < sizes_.n_rx; ++i)
          set_entry(b[i], e, scaled(entry(rows[e], band_.rx_column(s, i)), ratio));
        for (Index j = 0; j < sizes_.n_tx; ++j)
          set_entry(c[j], e, scaled(entry(rows[e], band_.tx_column(s, j)), inverse));
      }
    }
    for (Index k = 0, e = band_.layout.elements; k < streams_; ++k, ++e) {
      const double root = std::sqrt(std::sqrt(direct.square(k)));
      for (Index i = 0; i < sizes_.n_rx; ++i)
        set_entry(b[i], e, scaled(entry(direct.left()[k], i), root));
      for (Index j = 0; j < sizes_.n_tx; ++j)
        set_entry(c[j], e, scaled(entry(direct.right()[k], j), root));
    }
  }

  const Band& band_;
  BandSizes sizes_;
  Index streams_;
  Index strongest_ = 0;
  PerPiece<Work> work_;
  PerSubcarrier paths_, directions_;
  Reals gains_, allowed_, powers_;
};

}  // namespace bdris::detail
