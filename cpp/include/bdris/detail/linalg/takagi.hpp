// Takagi's factor of a complex symmetric M: the unitary U that makes U^T M U diagonal and positive.
#pragma once

#include "bdris/detail/linalg/spectrum.hpp"

namespace bdris::detail {

class Takagi {
 public:
  explicit Takagi(InterruptCheck& interrupt) : interrupt_(interrupt), spectrum_(interrupt) {}

  // Writes U^T for M = scale (K + K^T), plus random numbers: the eigenvectors of M M^H, each with
  // the right phase.
  BDRIS_NOINLINE void factor(Source k, double scale, double blur, Index m, RandomGenerator& random,
                             Target out) {
    square_.resize(m, m);
    zeros(other_, m, m);
    for (Index a = 0; a < m; ++a) {
      for (Index b = a; b < m; ++b) {
        const Complex<double> z = scaled(entry(k[a], b) + entry(k[b], a), scale) +
                                  scaled(random.complex(), blur / static_cast<double>(m));
        set_entry(other_[a], b, z);
        set_entry(other_[b], a, z);
      }
    }
    product_adjoint(other_.source(), other_.source(), {m, m, m}, square_.target(), interrupt_);
    spectrum_.decompose(square_.target(), m);
    const Source vectors = spectrum_.vectors();
    product(vectors, other_.source(), {m, m, m}, square_.target(), interrupt_);
    for (Index a = 0; a < m; ++a) {
      Entries sum{};
      for (Index p = 0; p < packs_for(m); ++p)
        sum = plus_product(sum, square_[a][p], vectors[a][p]);
      const double angle = std::atan2(sum_lanes(sum.im), sum_lanes(sum.re)) / -2;
      const Entries phase = spread({std::cos(angle), std::sin(angle)});
      for (Index p = 0; p < packs_for(m); ++p) out[a][p] = vectors[a][p] * phase;
    }
  }

 private:
  InterruptCheck& interrupt_;
  Spectrum spectrum_;
  AnyRows square_, other_;
};

}  // namespace bdris::detail
