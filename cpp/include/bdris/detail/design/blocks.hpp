// The unitary blocks as a space to move in.
//
// In the span of its channels a group's block is U U^T with U unitary, and a point holds each
// U^T. In that moving frame the channels are B U and U^T C, and the block is I. A step is a real
// symmetric S, given by its upper triangle.
// Steps and gradients of different points can be compared as they are.
//
// Blocks that need not be symmetric turn only C. A point then holds the block itself, and a
// step is Hermitian.
#pragma once

#include <utility>

#include "bdris/detail/design/interpolation.hpp"
#include "bdris/detail/design/spans.hpp"
#include "bdris/detail/linalg/orthonormal.hpp"
#include "bdris/detail/linalg/singular.hpp"
#include "bdris/detail/linalg/takagi.hpp"

namespace bdris::detail {

class Blocks : public Design {
 public:
  // Blocks that `couple` act on all their elements and subcarriers.
  BDRIS_COLD explicit Blocks(Band& band, bool couple = false)
      : band_(band),
        interrupt_(band.interrupt),
        spans_(band, couple ? band.layout.elements : kFewModes),
        couple_(couple),
        interpolation_(band),
        takagi_(interrupt_) {}

  [[nodiscard]] Index dimension() const override {
    return is_reciprocal ? dimension_ : 2 * dimension_ - spans_.count;
  }

  // Begins a link, whose channels hold numbers to `accuracy`.
  BDRIS_NOINLINE void reduce(double accuracy, bool may_absorb = false) {
    if (!couple_) interpolation_.choose(accuracy);
    const Band& few = interpolation_.few();
    spans_.find(few, accuracy, may_absorb);
    dimension_ = 0;
    for (const auto& [first, m] : spans_.blocks) dimension_ += m * (m + 1) / 2;
    frame_.resize(spans_.count, few.width);
    pulled_.resize(spans_.most, few.tx_width);
    square_.resize(spans_.most, spans_.most);
    transposed_.resize(spans_.most, spans_.most);
  }

  BDRIS_NOINLINE void visit(SearchPoint& point, PerSubcarrier& channel) override {
    turn_rows(point.unitaries, spans_.rows, frame_);
    interpolation_.channel(frame_.source(), spans_.count, channel);
  }

  // As Theta becomes U exp(jS) U^T, F gains 2 Re tr(K (jS - S^2 / 2)), with K = U^T C G^H B U. So
  // entry (a, b) of S bends F by about 2 |K_aa| + 2 |K_bb|. The inverse is its `preconditioner`;
  // the block's mean and the slope keep a step finite.
  BDRIS_NOINLINE void gradient(const SearchPoint& /*point*/, const Derivatives& of_objective,
                               double* slope, double* preconditioner) override {
    interpolation_.hold(of_objective.g);
    double* const stiffness = stiffness_.get(spans_.most);
    for (const auto& [first, m] : spans_.blocks) {
      const Source k = pair_up(frame_.source().at(first, 0), m);
      double mean = 0;
      for (Index a = 0; a < m; ++a) {
        stiffness[a] = std::sqrt(abs2(entry(k[a], a)));
        mean += stiffness[a] / static_cast<double>(m);
      }
      for (Index a = 0; a < m; ++a) stiffness[a] = 1.5 * stiffness[a] + 0.75 * mean + 1e-200;
      const auto put = [&](double twist, double bend) {
        *slope++ = -2 * twist;
        *preconditioner++ = 1 / (bend + std::abs(twist));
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
  BDRIS_NOINLINE void move(const SearchPoint& from, const double* step, SearchPoint& to) override {
    const double by = is_reciprocal ? 0.125 : 0.25;
    to.unitaries.resize(spans_.count, spans_.most);
    const Target w = square_.target();
    for (const auto& [first, m] : spans_.blocks) {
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
      invert(w, m, 0.25, interrupt_);
      const Source old = from.unitaries.source().at(first, 0);
      const Target now = to.unitaries.target().at(first, 0);
      product(source_of(w), old, {m, m, m}, now, interrupt_);
      for (Index a = 0; a < m; ++a) {
        for (Index p = 0; p < packs; ++p) now[a][p] = plus_scaled(now[a][p], -1, old[a][p]);
      }
    }
  }

  // The Theta that maximises Re tr(D^H H), which is Re tr(U^T M U) for M = K + K^T. So U makes M
  // diagonal and positive. M is often singular or has equal singular values: random numbers, of
  // `blur` times its size, settle both, and lead away from a saddle.
  BDRIS_NOINLINE void align(const PerSubcarrier& d, double blur, RandomGenerator& random,
                            Unitaries& unitaries) override {
    unitaries.resize(spans_.count, spans_.most);
    interpolation_.hold(d);
    for (const auto& [first, m] : spans_.blocks) {
      const Source k = pair_up(spans_.rows.source().at(first, 0), m);
      takagi_.factor(k, inverse_norm(k, m), blur, m, random, unitaries.target().at(first, 0));
    }
    if (!is_reciprocal) multiply_out(unitaries);
  }

  BDRIS_NOINLINE void randomise(RandomGenerator& random, Unitaries& unitaries) {
    unitaries.resize(spans_.count, spans_.most);
    for (const auto& [first, m] : spans_.blocks) {
      clear_square(square_.target(), m);
      orthonormalise(square_.source(), m, 1, random, unitaries.target().at(first, 0));
    }
  }

  [[nodiscard]] AnyRows bases() const { return spans_.bases(band_.layout.elements); }

  // The blocks that come nearest to mapping the columns of x to those of y, within their spaces.
  BDRIS_COLD void fit(const AnyRows& x, const AnyRows& y, double blur, Unitaries& unitaries) {
    const AnyRows basis = bases();
    RandomGenerator random;
    Singular singular(interrupt_);
    AnyRows rows, in, out;
    unitaries.resize(spans_.count, spans_.most);
    for (Index g = 0; g < band_.groups(); ++g) {
      const auto [first, m] = spans_.blocks[g];
      const Index place = band_.edges[g];
      const Index n = band_.edges[g + 1] - place;
      for (const bool is_in : {true, false}) {
        transpose(basis.source().at(place, 0), n, m, is_in ? -1 : 1, zeros(rows, m, n));
        product(rows.source(), (is_in ? x : y).source().at(place, 0), {m, n, x.width()},
                zeros(is_in ? in : out, m, x.width()), interrupt_);
      }
      const Target to = unitaries.target().at(first, 0);
      const Target k = zeros(rows, m, m);
      product_adjoint((is_reciprocal ? in : out).source(), (is_reciprocal ? out : in).source(),
                      {m, x.width(), m}, k, interrupt_);
      if (is_reciprocal) {
        takagi_.factor(source_of(k), inverse_norm(source_of(k), m), blur, m, random, to);
      } else if (m > 0) {  // Its polar factor.
        singular.decompose(source_of(k), m, m);
        clear_square(k, m);
        for (Index a = 0; a < m; ++a)
          add_outer(1, singular.left()[a], m, singular.right()[a], m, k);
        orthonormalise(source_of(k), m, blur, random, to);
      }
    }
  }

  // Lets the blocks leave their symmetry, from this point on.
  void release(Unitaries& unitaries) {
    multiply_out(unitaries);
    is_reciprocal = false;
  }

  // The waves that reach the elements from each antenna at the point visited last, as a band's
  // rows.
  [[nodiscard]] virtual Source incident() const { return band_.rows.source(); }

  // Until the next call.
  RealBlock real_block(const Unitaries& unitaries, Index group) {
    return spans_.real_block(unitaries, group, is_reciprocal);
  }

  bool is_reciprocal = true;

 protected:
  // Rows in the bases of the spans, into the moving frame.
  BDRIS_NOINLINE void turn_rows(const Unitaries& unitaries, const AnyRows& from, AnyRows& to) {
    const Band& few = interpolation_.few();
    const Index width = is_reciprocal ? few.width : few.tx_width;
    if (!is_reciprocal) to = from;
    for (const auto& [first, m] : spans_.blocks) {
      product(unitaries.source().at(first, 0), from.source().at(first, 0), {m, m, width},
              to.target().at(first, 0), interrupt_);
    }
  }

  // A block in the basis of its span, until the next call.
  BDRIS_NOINLINE Source theta_of(const Unitaries& unitaries, const Spans::Block& block,
                                 bool transposed) {
    const Index m = block.size;
    const Source u = unitaries.source().at(block.first, 0);
    if (!is_reciprocal && !transposed) return u;
    transpose(u, m, m, 1, transposed_.target());
    if (!is_reciprocal) return transposed_.source();
    product(transposed_.source(), u, {m, m, m}, square_.target(), interrupt_);
    return square_.source();
  }

  Band& band_;
  InterruptCheck& interrupt_;
  Spans spans_;
  AnyRows frame_;  // The rows of the spans, in the moving frame.

 private:
  static double inverse_norm(Source k, Index m) {
    double square = 1e-290;
    for_each_entry({1, m, m},
                   [&](Index /*s*/, Index a, Index b) { square += abs2(entry(k[a], b)); });
    return 1 / std::sqrt(square);
  }

  // The rows of k, plus random numbers.
  void orthonormalise(Source k, Index m, double blur, RandomGenerator& random, Target out) {
    for (Index a = 0; a < m; ++a) std::fill_n(out[a], packs_for(m), Entries{});
    for_each_entry({1, m, m}, [&](Index /*s*/, Index a, Index b) {
      set_entry(out[a], b, entry(k[a], b) + scaled(random.complex(), blur));
    });
    vectors_.orthonormalise(out, m, interrupt_);
  }

  // From each U^T to U U^T.
  void multiply_out(Unitaries& unitaries) {
    const bool before = std::exchange(is_reciprocal, true);
    for (const Spans::Block& block : spans_.blocks) {
      const Source theta = theta_of(unitaries, block, false);
      for (Index a = 0; a < block.size; ++a)
        std::copy_n(theta[a], packs_for(block.size), unitaries[block.first + a]);
    }
    is_reciprocal = before;
  }

  // K for the m rows of a block, and the matrices that the band holds. Its padding is not zero.
  Source pair_up(Source rows, Index m) {
    const Band& few = interpolation_.few();
    few.pull_back(rows, m, pulled_.target());
    product_adjoint(rows, pulled_.source(), {m, few.tx_width, m}, square_.target(), interrupt_);
    return square_.source();
  }

  bool couple_;
  Interpolation interpolation_;
  Takagi takagi_;
  Vectors vectors_;
  Index dimension_ = 0;
  Scratch<double> stiffness_;
  AnyRows pulled_, square_, transposed_;
};

}  // namespace bdris::detail
