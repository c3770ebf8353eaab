// The Cholesky factor of a Hermitian matrix, or a vector which shows that there is none.
#pragma once

#include "bdris/detail/linalg/matrix.hpp"

namespace bdris::detail {

// Replaces h by rows r_k with h = sum_k r_k r_k^H. Entries of r_k before the k-th stand for zeros,
// and are neither read nor cleared. Returns how many pivots were positive: all of them exactly if
// h is positive definite.
inline Index cholesky(Hermitian<kAny>& h, InterruptCheck& interrupt) {
  const Target r = h.target();
  for (Index first = 0; first < h.count(); first += 4) {
    const Source above = h.source().at(0, first);
    add_products(above, above, -1, {first, 4, h.count() - first, false}, r.at(first, first),
                 interrupt);
    for (Index k = first; k < first + 4; ++k) {
      const double pivot = entry(r[k], k).re;
      if (!(pivot > 0)) return k;
      const double inverse = 1 / std::sqrt(pivot);
      for (Index p = first / kQuad; p < h.packs(); ++p) r[k][p] = scaled(r[k][p], inverse);
      for (Index j = k + 1; j < first + 4; ++j) {
        const Entries by = spread(scaled(entry(r[k], j), -1));
        for (Index p = first / kQuad; p < h.packs(); ++p)
          r[j][p] = plus_inner(r[j][p], by, r[k][p]);
      }
    }
  }
  return h.count();
}

// After `cholesky` stopped at a pivot: the z that no r_k sees, so that z^H h z is that pivot.
inline Beam<kAny> failing_direction(const Hermitian<kAny>& r, Index pivot) {
  Beam<kAny> z(r.count());
  set_entry(z.data(), pivot, {1, 0});
  for (Index k = pivot - 1; k >= 0; --k) {
    Complex<double> seen{};
    for (Index i = k + 1; i <= pivot; ++i)
      seen = plus_inner(seen, entry(r[k], i), entry(z.data(), i));
    set_entry(z.data(), k, scaled(seen, -1 / entry(r[k], k).re));
  }
  return z;
}

}  // namespace bdris::detail
