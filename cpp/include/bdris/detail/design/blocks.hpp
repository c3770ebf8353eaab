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
#include "bdris/detail/linalg/inverse.hpp"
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
        takagi_(interrupt_),
        work_(interrupt_) {}

  [[nodiscard]] Index dimension() const override {
    return axis_of({spans_.count, 0, spans_.entries});
  }

  // Begins a link, whose channels hold numbers to `accuracy`.
  BDRIS_NOINLINE void reduce(double accuracy, bool may_absorb = false) {
    if (!couple_) interpolation_.choose(accuracy);
    const Band& few = interpolation_.few();
    spans_.find(few, accuracy, may_absorb);
    frame_.resize(spans_.count, few.width);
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
    const Band& few = interpolation_.few();
    const Index per_row = (band_.sizes.n_rx + spans_.most) * few.tx_width;
    for_each_block(per_row, [&](const Spans::Block& block, auto size, Work& work) {
      const Index m = size;
      Rows<4, 4> small;
      const Target k = kIsSmall<decltype(size)> ? small.target() : work.square.target();
      pair_up(frame_.source(), block, size, work, k);
      double* const stiffness = work.stiffness.data();
      double mean = 0;
      for (Index a = 0; a < m; ++a) {
        stiffness[a] = std::sqrt(abs2(entry(k[a], a)));
        mean += stiffness[a] / static_cast<double>(m);
      }
      for (Index a = 0; a < m; ++a) stiffness[a] = 1.5 * stiffness[a] + 0.75 * mean + 1e-200;
      Index axis = axis_of(block);
      const auto put = [&](double twist, double bend) {
        slope[axis] = -2 * twist;
        preconditioner[axis++] = bend + std::abs(twist);
      };
      for (Index a = 0; a < m; ++a) {
        put(entry(k[a], a).im, stiffness[a]);
        for (Index b = a + 1; b < m; ++b) {
          put(entry(k[a], b).im + entry(k[b], a).im, stiffness[a] + stiffness[b]);
          if (!is_reciprocal)
            put(entry(k[b], a).re - entry(k[a], b).re, stiffness[a] + stiffness[b]);
        }
      }
    });
    for (Index i = 0, size = dimension(); i < size; ++i) preconditioner[i] = 1 / preconditioner[i];
  }

  // U becomes U inv(I - jS/4) (I + jS/4), which is U (2 inv(I - jS/4) - I). A block that
  // turns only C goes twice as far.
  BDRIS_NOINLINE void move(const SearchPoint& from, const double* step, SearchPoint& to) override {
    to.unitaries.resize(spans_.count, spans_.most);
    const Source old = from.unitaries.source();
    const Target now = to.unitaries.target();
    const Index per_row = 2 * spans_.most * spans_.most;
    for_each_block(per_row, [&](const Spans::Block& block, auto size, Work& work) {
      const Index m = size;
      const Source u = old.at(block.first, 0);
      const Target out = now.at(block.first, 0);
      if constexpr (kIsSmall<decltype(size)>) {
        if (block.first >= work.end) invert_in_lanes(&block, size, step, work);
        const int lane = static_cast<int>((block.first - work.begin) / m);
        for (Index p = 0; p < packs_for(m); ++p) {
          BDRIS_UNROLL
          for (int a = 0; a < decltype(size)::value; ++a) {
            Entries sum = scaled(u[a][p], -1);
            BDRIS_UNROLL
            for (int b = 0; b < decltype(size)::value; ++b)
              sum = plus_product(sum, spread(entry(&work.lanes[a * m + b], lane)), u[b][p]);
            out[a][p] = sum;
          }
        }
      } else {
        const Target w = work.square.target();
        clear_square(w, m);
        for_each_axis(
            m, [&](Index axis) { return step[axis_of(block) + axis]; },
            [&](Index a, Index b, Complex<double> z) { set_entry(w[a], b, z); });
        invert_in_panels(w, m, 0.25, work.check);
        product(source_of(w), u, {m, m, m}, out, work.check);
        for (Index a = 0; a < m; ++a) {
          for (Index p = 0; p < packs_for(m); ++p) out[a][p] = plus_scaled(out[a][p], -1, u[a][p]);
        }
      }
    });
  }

  // The Theta that maximises Re tr(D^H H), which is Re tr(U^T M U) for M = K + K^T. So U makes M
  // diagonal and positive. M is often singular or has equal singular values: random numbers, of
  // `blur` times its size, settle both, and lead away from a saddle.
  BDRIS_NOINLINE void align(const PerSubcarrier& d, double blur, RandomGenerator& random,
                            Unitaries& unitaries) override {
    unitaries.resize(spans_.count, spans_.most);
    interpolation_.hold(d);
    Work& work = work_for(interrupt_, spans_.count);
    for (const Spans::Block& block : spans_.blocks) {
      const Source k = square_.source();
      pair_up(spans_.rows.source(), block, block.size, work, square_.target());
      takagi_.factor(k, inverse_norm(k, block.size), blur, block.size, random,
                     unitaries.target().at(block.first, 0));
    }
    if (!is_reciprocal) multiply_out(unitaries);
  }

  BDRIS_NOINLINE void randomise(RandomGenerator& random, Unitaries& unitaries) {
    unitaries.resize(spans_.count, spans_.most);
    for (const Spans::Block& block : spans_.blocks) {
      clear_square(square_.target(), block.size);
      orthonormalise(square_.source(), block.size, 1, random,
                     unitaries.target().at(block.first, 0));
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
      const auto [first, m, unused] = spans_.blocks[g];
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
    for_each_block(spans_.most * width, [&](const Spans::Block& block, auto size, Work& work) {
      const Source u = unitaries.source().at(block.first, 0);
      const Source rows = from.source().at(block.first, 0);
      const Target out = to.target().at(block.first, 0);
      if constexpr (kIsSmall<decltype(size)>) {
        product_rows<decltype(size)::value>(u, rows, size, 0, packs_for(width), out);
      } else {
        product(u, rows, {size, size, width}, out, work.check);
      }
    });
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

  // All blocks, in the rows of a point.
  void write_thetas(const Unitaries& unitaries, AnyRows& to) {
    to.resize(spans_.count, spans_.most);
    for (const Spans::Block& block : spans_.blocks) {
      const Source theta = theta_of(unitaries, block, false);
      for (Index a = 0; a < block.size; ++a)
        std::copy_n(theta[a], packs_for(block.size), to[block.first + a]);
    }
  }

  Band& band_;
  InterruptCheck& interrupt_;
  Spans spans_;
  AnyRows frame_;  // The rows of the spans, in the moving frame.

 private:
  struct Work {
    explicit Work(InterruptCheck& own) : check(own) {}

    InterruptCheck& check;
    AnyRows square;
    Values<double, kAny> stiffness{0};
    // For the rows from `begin` to `end`: b^H G, or the inverses of small blocks in the lanes.
    AnyRows pulled;
    Values<Entries, kAny> lanes{16};
    Index begin = 0, end = 0;
    Index last = 0;  // The end of the rows of this piece.
  };

  // A size that is known as the code is compiled, so that a block stays in registers.
  template <class Size>
  static constexpr bool kIsSmall = !std::is_same_v<Size, Index>;

  [[nodiscard]] Index axis_of(const Spans::Block& block) const {
    return is_reciprocal ? block.entry : 2 * block.entry - block.first;
  }

  BDRIS_NOINLINE Work& work_for(InterruptCheck& own, Index last) {
    Work& work = work_.of(own);
    work.square.resize(spans_.most, spans_.most);
    work.stiffness.resize(spans_.most);
    work.begin = work.end = 0;
    work.last = last;
    return work;
  }

  // Calls visit(block, size, work). A row of a block takes about so many products.
  template <class Visit>
  void for_each_block(Index per_row, const Visit& visit) {
    constexpr Index kOverhead = 32;
    const Index groups = band_.groups();
    const Index each = (per_row + kOverhead) * spans_.count / groups;
    in_pieces(interrupt_, groups, each, [&](Index begin, Index end, InterruptCheck& own) {
      Work& work = work_for(own, end < groups ? spans_.blocks[end].first : spans_.count);
      for (Index g = begin; g < end; ++g) {
        const Spans::Block& block = spans_.blocks[g];
        with_fixed_size(block.size, [&](auto fixed) {
          if constexpr (fixed == 0) {
            visit(block, block.size, work);
          } else {
            visit(block, fixed, work);
          }
        });
        own.count(each);
      }
    });
  }

  // Calls put(a, b, z) with the entries of (I - jS/4) / 2, for a step whose axes `read` gives.
  template <class Read, class Put>
  BDRIS_INLINE void for_each_axis(Index m, const Read& read, const Put& put) const {
    using S = decltype(read(0));
    const double by = is_reciprocal ? 0.125 : 0.25;
    for (Index a = 0, axis = 0; a < m; ++a) {
      put(a, a, Complex<S>{splat<S>(0.5), read(axis++) * -by});
      for (Index b = a + 1; b < m; ++b) {
        const S even = read(axis++) * -by;
        const S odd = is_reciprocal ? S{} : read(axis++) * by;
        put(a, b, Complex<S>{odd, even});
        put(b, a, Complex<S>{-odd, even});
      }
    }
  }

  // Those of this block, and of the next ones if they have its size.
  template <class Size>
  BDRIS_NOINLINE void invert_in_lanes(const Spans::Block* block, Size m, const double* step,
                                      Work& work) const {
    Index count = 1;
    while (count < kQuad && block->first + count * m < work.last && block[count].size == m) ++count;
    work.begin = block->first;
    work.end = work.begin + count * m;
    const double* const first = step + axis_of(*block);
    const Index length = is_reciprocal ? m * (m + 1) / 2 : m * m;
    const auto read = [&](Index axis) {
      Quad each{};
      BDRIS_UNROLL
      for (int lane = 0; lane < kQuad; ++lane)
        set_lane(each, lane, first[std::min<Index>(lane, count - 1) * length + axis]);
      return each;
    };
    Entries* const w = work.lanes.data();
    for_each_axis(m, read, [&](Index a, Index b, Entries z) { w[a * m + b] = z; });
    invert_each<Size::value>(w);
  }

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
    write_thetas(unitaries, unitaries);
    is_reciprocal = before;
  }

  // K for a block of these rows, and the matrices that the band holds. Its padding is not zero.
  template <class Size>
  BDRIS_INLINE void pair_up(Source rows, const Spans::Block& block, Size m, Work& work, Target k) {
    const Band& few = interpolation_.few();
    if (block.first + m > work.end) pull_from(rows, block, work);
    const Source pulled = work.pulled.source().at(block.first - work.begin, 0);
    if constexpr (kIsSmall<Size>) {
      for (Index a = 0; a < m; ++a) {
        const Beam<4> four = project_four(pulled, rows[block.first + a], pack_of(few.tx_width));
        std::copy_n(four.data(), four.packs(), k[a]);
      }
    } else {
      product_adjoint(rows.at(block.first, 0), pulled, {m, few.tx_width, m}, k, work.check);
    }
  }

  // For as many rows as stay in the first-level cache.
  BDRIS_NOINLINE void pull_from(Source rows, const Spans::Block& block, Work& work) {
    const Band& few = interpolation_.few();
    const Index most = std::max(block.size, 512 / few.tx_width);
    work.begin = block.first;
    work.end = std::min(block.first + most, work.last);
    work.pulled.resize(most + 3, few.tx_width);
    few.pull_back(rows.at(work.begin, 0), work.end - work.begin, work.pulled.target(), work.check);
  }

  bool couple_;
  Interpolation interpolation_;
  Takagi takagi_;
  Vectors vectors_;
  PerPiece<Work> work_;
  AnyRows square_, transposed_;
};

}  // namespace bdris::detail
