// Complex vectors as their real parts followed by their imaginary ones, and Gram-Schmidt on them.
#pragma once

#include <vector>

#include "bdris/detail/linalg/matrix.hpp"
#include "bdris/detail/linalg/reals.hpp"

namespace bdris::detail {

class Vectors {
 public:
  // So many vectors of zeros.
  void reset(Index count, Index size) {
    size_ = size;
    numbers_.clear();
    resize(count);
  }
  BDRIS_NOINLINE void resize(Index count) {
    count_ = count;
    numbers_.resize(static_cast<std::size_t>(2 * count * size_));
  }

  [[nodiscard]] Index count() const { return count_; }
  [[nodiscard]] Index size() const { return size_; }
  double* operator[](Index k) { return numbers_.data() + 2 * k * size_; }
  const double* operator[](Index k) const { return numbers_.data() + 2 * k * size_; }
  [[nodiscard]] Complex<double> at(Index k, Index i) const {
    return {(*this)[k][i], (*this)[k][size_ + i]};
  }
  void set(Index k, Index i, Complex<double> z) {
    (*this)[k][i] = z.re;
    (*this)[k][size_ + i] = z.im;
  }

  // Keeps an orthonormal basis of at most `most` vectors. The first `fixed`, which must be
  // independent, are taken in their order, and after them the one that has most left.
  BDRIS_NOINLINE void orthonormalise(Index fixed, Index most, InterruptCheck& interrupt) {
    most = std::min({most, count_, size_});
    double floor = 1e-290;
    Index done = 0;
    for (; done < most; ++done) {
      const Index next = done < fixed ? done : longest(done);
      if (done >= fixed && !(square(next) > floor)) break;
      if (done == 0) floor += kNothing * kNothing * square(next);
      if (next != done) std::swap_ranges((*this)[next], (*this)[next + 1], (*this)[done]);
      for (Index k = 0; k < done; ++k) remove(k, done);  // Rounding left some of them in it.
      const double inverse = 1 / std::sqrt(square(done));
      for (Index i = 0; i < 2 * size_; ++i) (*this)[done][i] *= inverse;
      for (Index k = done + 1; k < count_; ++k) remove(done, k);
      interrupt.count(4 * count_ * size_);
    }
    resize(done);
  }

  // The rows of a square matrix, in their order and in place.
  void orthonormalise(Target m, Index size, InterruptCheck& interrupt) {
    reset(size, size);
    for (Index i = 0; i < size * size; ++i) set(i / size, i % size, entry(m[i / size], i % size));
    orthonormalise(size, size, interrupt);
    for (Index i = 0; i < size * size; ++i)
      set_entry(m[i / size], i % size, at(i / size, i % size));
  }

 private:
  static constexpr double kNothing = 1e-12;  // Of the longest vector.

  [[nodiscard]] double square(Index k) const { return dot((*this)[k], (*this)[k], 2 * size_); }

  [[nodiscard]] Index longest(Index from) const {
    Index best = from;
    double most = 0;
    for (Index k = from; k < count_; ++k) {
      const double own = square(k);
      best = own > most ? k : best;
      most = std::max(most, own);
    }
    return best;
  }

  void remove(Index unit, Index from) {
    const double* const u = (*this)[unit];
    double* const z = (*this)[from];
    const Index n = size_;
    const double imaginary = dot(u, z + n, n) - dot(u + n, z, n);
    add_scaled(-dot(u, z, 2 * n), u, z, 2 * n);
    add_scaled(imaginary, u + n, z, n);
    add_scaled(-imaginary, u, z + n, n);
  }

  std::vector<double> numbers_;
  Index count_ = 0;
  Index size_ = 0;
};

}  // namespace bdris::detail
