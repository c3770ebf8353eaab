// The symmetric unitary blocks as a space to move in.
//
// A group matters only on the real span of its channels, of some dimension m. There its block is
// U U^T with U unitary, and a Turn holds each U^T. In that moving frame the channels are
// B U and U^T C, and the block is I. A step is a real symmetric S, given by its upper triangle.
// Steps and gradients of different points can be compared as they are.
#pragma once

#include "bdris/detail/design/band.hpp"
#include "bdris/detail/linalg/real_span.hpp"
#include "bdris/detail/linalg/spectrum.hpp"

namespace bdris::detail {

using Turn = AnyRows;

class Blocks {
 public:
  BDRIS_COLD explicit Blocks(Band& band)
      : band_(band), pulse_(band.pulse), span_(pulse_), spectrum_(pulse_) {
    Index rows = 0;
    Index offset = 0;
    for (const Run& run : band.layout) {
      const Index modes = band.layout.modes(run.size);
      most_ = std::max(most_, modes);
      for (Index g = 0; g < run.count; ++g, offset += run.size * modes)
        blocks_.push_back({0, 0, offset});
      rows += run.count * modes;
    }
    bases_ = basis_memory_.get(offset);
    base_.resize(rows, band.width);
    frame_.resize(rows, band.width);
    pulled_.resize(most_, band.tx_width);
    square_.resize(most_, most_);
    other_.resize(most_, most_);
  }

  struct Block {
    Index first;   // Its rows in a Turn.
    Index size;    // m
    Index offset;  // Of its basis.
  };

  [[nodiscard]] const std::vector<Block>& blocks() const { return blocks_; }
  [[nodiscard]] const double* basis(const Block& block) const { return bases_ + block.offset; }
  [[nodiscard]] Index dimension() const { return dimension_; }

  // Finds the spans. Groups of up to four elements are kept whole.
  BDRIS_NOINLINE void reduce(double accuracy) {
    rows_ = dimension_ = 0;
    for (Index g = 0; g < band_.groups(); ++g) {
      Block& block = blocks_[g];
      const Index n = band_.edges[g + 1] - band_.edges[g];
      const Source rows = band_.rows.source().at(band_.edges[g], 0);
      double* const vectors = bases_ + block.offset;
      block.first = rows_;
      if (n > kFewModes) {
        block.size = span_.find(rows, n, band_.width, band_.layout.modes(n), accuracy, vectors,
                                base_.target().at(rows_, 0));
      } else {
        block.size = n;
        std::copy(rows[0], rows[n], base_[rows_]);
        for (Index i = 0; i < n * n; ++i) vectors[i] = i % (n + 1) == 0 ? 1 : 0;
      }
      rows_ += block.size;
      dimension_ += block.size * (block.size + 1) / 2;
    }
  }

  // Goes to this point, and gives its channel.
  BDRIS_NOINLINE void visit(const Turn& turn, Tones& channel) {
    for (const auto& [first, m, offset] : blocks_) {
      product(turn.source().at(first, 0), base_.source().at(first, 0), {m, m, band_.width},
              frame_.target().at(first, 0), pulse_);
    }
    band_.channel(frame_.source(), rows_, channel);
  }

  // Of an F with dF = 2 Re tr(G^H dH), at the point visited last. As Theta becomes U exp(jS) U^T,
  // F gains 2 Re tr(K (jS - S^2 / 2)), with K = U^T C G^H B U. So entry (a, b) of S bends F by
  // about 2 |K_aa| + 2 |K_bb|. The inverse is its `compliance`; the block's mean and the slope keep
  // a step finite.
  BDRIS_NOINLINE void gradient(const Tones& g, double* slope, double* compliance) {
    band_.hold(g);
    double* const stiffness = stiffness_.get(most_);
    for (const auto& [first, m, offset] : blocks_) {
      const Source k = pair_up(frame_.source().at(first, 0), m);
      double mean = 0;
      for (Index a = 0; a < m; ++a) {
        stiffness[a] = std::sqrt(abs2(entry(k[a], a)));
        mean += stiffness[a] / static_cast<double>(m);
      }
      for (Index a = 0; a < m; ++a) stiffness[a] = 1.5 * stiffness[a] + 0.75 * mean + 1e-200;
      const auto put = [&](double twist, double bend) {
        *slope++ = -2 * twist;
        *compliance++ = 1 / (bend + std::abs(twist));
      };
      for (Index a = 0; a < m; ++a) {
        put(entry(k[a], a).im, stiffness[a]);
        for (Index b = a + 1; b < m; ++b)
          put(entry(k[a], b).im + entry(k[b], a).im, stiffness[a] + stiffness[b]);
      }
    }
  }

  // U becomes U inv(I - jS/4) (I + jS/4), which is U (2 inv(I - jS/4) - I).
  BDRIS_NOINLINE void move(const Turn& from, const double* step, Turn& to) {
    to.resize(rows_, most_);
    const Target w = square_.target();
    for (const auto& [first, m, offset] : blocks_) {
      const Index packs = packs_for(m);
      clear(w, m);
      for (Index a = 0; a < m; ++a) {
        set_entry(w[a], a, {0.5, *step++ / -8});
        for (Index b = a + 1; b < m; ++b) {
          const Complex<double> z{0, *step++ / -8};
          set_entry(w[a], b, z);
          set_entry(w[b], a, z);
        }
      }
      invert(w, m, 0.25, pulse_);
      const Source old = from.source().at(first, 0);
      const Target now = to.target().at(first, 0);
      product(source_of(w), old, {m, m, m}, now, pulse_);
      for (Index a = 0; a < m; ++a) {
        for (Index p = 0; p < packs; ++p) now[a][p] = plus_scaled(now[a][p], -1, old[a][p]);
      }
    }
  }

  // The Theta that maximises Re tr(D^H H), which is Re tr(U^T M U) for M = K + K^T. So U makes M
  // diagonal and positive. M is often singular or has equal singular values: generic numbers, of
  // `blur` times its size, settle both, and lead away from a saddle.
  BDRIS_NOINLINE void align(const Tones& d, double blur, Generic& generic, Turn& turn) {
    turn.resize(rows_, most_);
    band_.hold(d);
    for (const auto& [first, m, offset] : blocks_) {
      const Source k = pair_up(base_.source().at(first, 0), m);
      double square = 1e-290;
      for (Index a = 0; a < m; ++a) {
        for (Index b = 0; b < m; ++b) square += abs2(entry(k[a], b));
      }
      factor(k, 1 / std::sqrt(square), blur, m, generic, turn.target().at(first, 0));
    }
  }

  BDRIS_NOINLINE void randomise(Generic& generic, Turn& turn) {
    turn.resize(rows_, most_);
    for (const auto& [first, m, offset] : blocks_) {
      clear(square_.target(), m);
      factor(square_.source(), 0, 1, m, generic, turn.target().at(first, 0));
    }
  }

 private:
  // Rows and columns up to m, with their padding.
  static void clear(Target square, Index m) {
    for (Index a = 0; a < padded(m); ++a) {
      for (Index p = 0; p < packs_for(m); ++p) square[a][p] = Entries{};
    }
  }

  // K for the m rows of a block, and the matrices that the band holds. Its padding is not zero.
  Source pair_up(Source rows, Index m) {
    band_.pull_back(rows, m, pulled_.target());
    product_adjoint(rows, pulled_.source(), {m, band_.tx_width, m}, square_.target(), pulse_);
    return square_.source();
  }

  // Takagi's factor of M = scale (K + K^T), plus generic numbers: the eigenvectors of M M^H, each
  // with the right phase.
  BDRIS_NOINLINE void factor(Source k, double scale, double blur, Index m, Generic& generic,
                             Target out) {
    clear(other_.target(), m);
    for (Index a = 0; a < m; ++a) {
      for (Index b = a; b < m; ++b) {
        const Complex<double> z = scaled(entry(k[a], b) + entry(k[b], a), scale) +
                                  scaled(generic.complex(), blur / static_cast<double>(m));
        set_entry(other_[a], b, z);
        set_entry(other_[b], a, z);
      }
    }
    product_adjoint(other_.source(), other_.source(), {m, m, m}, square_.target(), pulse_);
    spectrum_.decompose(square_.target(), m);
    const Source vectors = spectrum_.vectors();
    product(vectors, other_.source(), {m, m, m}, square_.target(), pulse_);
    for (Index a = 0; a < m; ++a) {
      Entries sum{};
      for (Index p = 0; p < packs_for(m); ++p)
        sum = plus_product(sum, square_[a][p], vectors[a][p]);
      const double angle = std::atan2(sum_lanes(sum.im), sum_lanes(sum.re)) / -2;
      const Entries phase = spread({std::cos(angle), std::sin(angle)});
      for (Index p = 0; p < packs_for(m); ++p) out[a][p] = vectors[a][p] * phase;
    }
  }

  Band& band_;
  Pulse& pulse_;
  RealSpan span_;
  Spectrum spectrum_;
  std::vector<Block> blocks_;
  Index most_ = 0;  // The largest m that there can be.
  Index rows_ = 0;
  Index dimension_ = 0;
  Scratch<double> basis_memory_, stiffness_;
  double* bases_ = nullptr;
  AnyRows base_, frame_;  // The band's rows in the bases of the spans, and in the moving frame.
  AnyRows pulled_, square_, other_;
};

}  // namespace bdris::detail
