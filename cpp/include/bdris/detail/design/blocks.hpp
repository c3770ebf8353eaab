// The unitary blocks as a space to move in.
//
// A group matters only on the real span of its channels, of some dimension m. There its block is
// U U^T with U unitary, and a Turn holds each U^T. In that moving frame the channels are
// B U and U^T C, and the block is I. A step is a real symmetric S, given by its upper triangle.
// Steps and gradients of different points can be compared as they are.
//
// Blocks that need not be symmetric turn only C. A Turn then holds the block itself, and a step is
// Hermitian.
#pragma once

#include <utility>

#include "bdris/detail/design/band.hpp"
#include "bdris/detail/design/design.hpp"
#include "bdris/detail/linalg/real_span.hpp"
#include "bdris/detail/linalg/takagi.hpp"

namespace bdris::detail {

class Blocks : public Design {
 public:
  // Groups of up to `whole` elements are not reduced to their span.
  BDRIS_COLD explicit Blocks(Band& band, Index whole = kFewModes)
      : band_(band), pulse_(band.pulse), whole_(whole), span_(pulse_), takagi_(pulse_) {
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
    transposed_.resize(most_, most_);
  }

  struct Block {
    Index first;   // Its rows in a Turn.
    Index size;    // m
    Index offset;  // Of its basis.
  };

  [[nodiscard]] const std::vector<Block>& blocks() const { return blocks_; }
  [[nodiscard]] const double* basis(const Block& block) const { return bases_ + block.offset; }
  [[nodiscard]] Index dimension() const override {
    return is_reciprocal ? dimension_ : 2 * dimension_ - rows_;
  }

  // Finds the spans. An objective that `may_absorb` can gain from a wave that leaves them. Twice
  // the complex dimension then gives every contraction, and real channels span less than that.
  BDRIS_NOINLINE void reduce(double accuracy, bool may_absorb = false) {
    rows_ = dimension_ = 0;
    for (Index g = 0; g < band_.groups(); ++g) {
      Block& block = blocks_[g];
      const Index n = band_.edges[g + 1] - band_.edges[g];
      const Source rows = band_.rows.source().at(band_.edges[g], 0);
      block.first = rows_;
      block.size = span_.find(rows, n, band_.width, n <= whole_, band_.layout.modes(n), accuracy,
                              bases_ + block.offset, base_.target().at(rows_, 0));
      if (may_absorb) {
        block.size = span_.widen(block.size, std::min(2 * block.size, band_.layout.modes(n)), n,
                                 bases_ + block.offset, base_.target().at(rows_, 0));
      }
      rows_ += block.size;
      dimension_ += block.size * (block.size + 1) / 2;
    }
  }

  BDRIS_NOINLINE void visit(const Turn& turn, Tones& channel) override {
    turn_rows(turn, base_, frame_);
    band_.channel(frame_.source(), rows_, channel);
  }

  // As Theta becomes U exp(jS) U^T, F gains 2 Re tr(K (jS - S^2 / 2)), with K = U^T C G^H B U. So
  // entry (a, b) of S bends F by about 2 |K_aa| + 2 |K_bb|. The inverse is its `compliance`; the
  // block's mean and the slope keep a step finite.
  BDRIS_NOINLINE void gradient(const Tones& g, double* slope, double* compliance) override {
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
        for (Index b = a + 1; b < m; ++b) {
          put(entry(k[a], b).im + entry(k[b], a).im, stiffness[a] + stiffness[b]);
          if (!is_reciprocal)
            put(entry(k[b], a).re - entry(k[a], b).re, stiffness[a] + stiffness[b]);
        }
      }
    }
  }

  // U becomes U inv(I - jS/4) (I + jS/4), which is U (2 inv(I - jS/4) - I). A block that
  // turns only C goes twice as far.
  BDRIS_NOINLINE void move(const Turn& from, const double* step, Turn& to) override {
    const double by = is_reciprocal ? 0.125 : 0.25;
    to.resize(rows_, most_);
    const Target w = square_.target();
    for (const auto& [first, m, offset] : blocks_) {
      const Index packs = packs_for(m);
      clear_square(w, m);
      for (Index a = 0; a < m; ++a) {
        set_entry(w[a], a, {0.5, *step++ * -by});
        for (Index b = a + 1; b < m; ++b) {
          const double even = *step++ * -by;
          const double odd = is_reciprocal ? 0 : *step++ * by;
          set_entry(w[a], b, {odd, even});
          set_entry(w[b], a, {-odd, even});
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
  void align(const Tones& d, double blur, Generic& generic, Turn& turn) override {
    align_rows(base_, d, blur, generic, turn);
  }

  // The same for other channels in the same bases.
  BDRIS_NOINLINE void align_rows(const AnyRows& rows, const Tones& d, double blur, Generic& generic,
                                 Turn& turn) {
    turn.resize(rows_, most_);
    band_.hold(d);
    for (const auto& [first, m, offset] : blocks_) {
      const Source k = pair_up(rows.source().at(first, 0), m);
      double square = 1e-290;
      for (Index a = 0; a < m; ++a) {
        for (Index b = 0; b < m; ++b) square += abs2(entry(k[a], b));
      }
      takagi_.factor(k, 1 / std::sqrt(square), blur, m, generic, turn.target().at(first, 0));
    }
    if (!is_reciprocal) multiply_out(turn);
  }

  BDRIS_NOINLINE void randomise(Generic& generic, Turn& turn) override {
    turn.resize(rows_, most_);
    for (const auto& [first, m, offset] : blocks_) {
      clear_square(square_.target(), m);
      takagi_.factor(square_.source(), 0, 1, m, generic, turn.target().at(first, 0));
    }
    if (!is_reciprocal) multiply_out(turn);
  }

  // Lets the blocks leave their symmetry, from this point on.
  void release(Turn& turn) {
    multiply_out(turn);
    is_reciprocal = false;
  }

  // The waves that reach the elements from each antenna at the point visited last, as a band's
  // rows.
  [[nodiscard]] virtual Source incident() const { return band_.rows.source(); }

  // y = Theta x or Theta^T x for a group, with all real parts before the imaginary ones. x lies in
  // the span.
  BDRIS_NOINLINE void scatter(const Turn& turn, Index group, bool transposed, const double* x,
                              double* y) {
    const Block& block = blocks_[group];
    const Index n = band_.edges[group + 1] - band_.edges[group];
    const Index m = block.size;
    const Source u = turn.source().at(block.first, 0);
    const double* const v = basis(block);
    const bool by_rows = is_reciprocal || !transposed;
    const bool by_columns = is_reciprocal || transposed;
    Complex<double>* const along = scratch_.get(2 * m);
    Complex<double>* const turned = along + m;
    for (Index a = 0; a < m; ++a) along[a] = {dot(v + a * n, x, n), dot(v + a * n, x + n, n)};
    for (Index a = 0; a < m; ++a) {
      turned[a] = by_rows ? Complex<double>{} : along[a];
      for (Index b = 0; by_rows && b < m; ++b) turned[a] = turned[a] + entry(u[a], b) * along[b];
    }
    std::fill_n(y, 2 * n, 0.0);
    for (Index a = 0; a < m; ++a) {
      Complex<double> sum = by_columns ? Complex<double>{} : turned[a];
      for (Index b = 0; by_columns && b < m; ++b) sum = sum + entry(u[b], a) * turned[b];
      add_scaled(sum.re, v + a * n, y, n);
      add_scaled(sum.im, v + a * n, y + n, n);
    }
    pulse_.count(4 * m * n);
  }

  bool is_reciprocal = true;

 protected:
  // Rows in the bases of the spans, into the moving frame.
  BDRIS_NOINLINE void turn_rows(const Turn& turn, const AnyRows& from, AnyRows& to) {
    const Index width = is_reciprocal ? band_.width : band_.tx_width;
    if (!is_reciprocal) to = from;
    for (const auto& [first, m, offset] : blocks_) {
      product(turn.source().at(first, 0), from.source().at(first, 0), {m, m, width},
              to.target().at(first, 0), pulse_);
    }
  }

  // A block in the basis of its span, until the next call.
  BDRIS_NOINLINE Source theta_of(const Turn& turn, const Block& block, bool transposed) {
    const Index m = block.size;
    const Source u = turn.source().at(block.first, 0);
    if (!is_reciprocal && !transposed) return u;
    transpose(u, m, m, 1, transposed_.target());
    if (!is_reciprocal) return transposed_.source();
    product(transposed_.source(), u, {m, m, m}, square_.target(), pulse_);
    return square_.source();
  }

  Band& band_;
  Pulse& pulse_;
  AnyRows base_, frame_;  // The band's rows in the bases of the spans, and in the moving frame.

 private:
  // From each U^T to U U^T.
  void multiply_out(Turn& turn) {
    const bool before = std::exchange(is_reciprocal, true);
    for (const Block& block : blocks_) {
      const Source theta = theta_of(turn, block, false);
      for (Index a = 0; a < block.size; ++a)
        std::copy_n(theta[a], packs_for(block.size), turn[block.first + a]);
    }
    is_reciprocal = before;
  }

  // K for the m rows of a block, and the matrices that the band holds. Its padding is not zero.
  Source pair_up(Source rows, Index m) {
    band_.pull_back(rows, m, pulled_.target());
    product_adjoint(rows, pulled_.source(), {m, band_.tx_width, m}, square_.target(), pulse_);
    return square_.source();
  }

  Index whole_;
  RealSpan span_;
  Takagi takagi_;
  std::vector<Block> blocks_;
  Index most_ = 0;  // The largest m that there can be.
  Index rows_ = 0;
  Index dimension_ = 0;
  Scratch<double> basis_memory_, stiffness_;
  double* bases_ = nullptr;
  Scratch<Complex<double>> scratch_;
  AnyRows pulled_, square_, transposed_;
};

}  // namespace bdris::detail
