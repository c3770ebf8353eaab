// The uplink with MMSE filters, which reaches the same SINRs as a downlink of the same total power.
//
// With the users' amplitudes and the SNR in the rows of X, and E = inv(I + X X^H), user k has the
// rate -log E_kk. The filters are the rows of E X.
#pragma once

#include "bdris/detail/design/subcarriers.hpp"
#include "bdris/detail/linalg/inverse.hpp"
#include "bdris/detail/linalg/reals.hpp"

namespace bdris::detail {

class Uplink {
 public:
  BDRIS_COLD Uplink(BandSizes sizes, InterruptCheck& interrupt)
      : users_(sizes.n_rx),
        n_tx_(sizes.n_tx),
        interrupt_(interrupt),
        x_(users_, n_tx_),
        filters_(users_, n_tx_),
        errors_(users_, users_),
        balance_(users_, users_),
        inverse_lengths_(users_),
        powers_(users_) {}

  // Row k of X is that of h times gain and amplitudes[k]. Null amplitudes are all 1.
  BDRIS_NOINLINE void filter(Source h, double gain, const double* amplitudes) {
    for (Index k = 0; k < users_; ++k)
      scale_row(h[k], amplitudes ? gain * amplitudes[k] : gain, n_tx_, x_[k]);
    product_adjoint(x_.source(), x_.source(), {users_, n_tx_, users_}, errors_.target(),
                    interrupt_);
    invert_with_identity(errors_);
    product(errors_.source(), x_.source(), {users_, users_, n_tx_}, filters_.target(), interrupt_);
  }

  [[nodiscard]] Source errors() const { return errors_.source(); }
  [[nodiscard]] double error(Index k) const { return std::max(entry(errors_[k], k).re, 1e-200); }
  [[nodiscard]] bool is_faint(Index k) const { return error(k) > 0.9; }

  // Where rows of X depend on each other, E rests on the noise, and at some SNR rounding drowns
  // that.
  [[nodiscard]] bool is_drowned() const {
    for (Index k = 0; k < users_; ++k) {
      if (error(k) * squared_norm(x_[k], n_tx_) > 1e11) return true;
    }
    return false;
  }

  // 1 - E_kk, which for a faint user would be lost beside 1.
  [[nodiscard]] double signal(Index k) const {
    return is_faint(k) ? std::max(real_inner(filters_[k], x_[k], n_tx_), 0.0) : 1 - error(k);
  }

  [[nodiscard]] double rate(Index k) const {
    return is_faint(k) ? std::log1p(signal(k) / error(k)) : -std::log(error(k));
  }

  // The derivative by conj(X) of sum_k factors_k E_kk rate_k, with the E_kk held: that is
  // E diag(factors) E X. It uses up the filters.
  void gradient(const double* factors, Target g) {
    for (Index k = 0; k < users_; ++k) scale_row(filters_[k], factors[k], n_tx_, filters_[k]);
    product(errors_.source(), filters_.source(), {users_, users_, n_tx_}, g, interrupt_);
  }

  // Factors M = L + diag(|filter|^2), where L is the Laplacian of the |E_kl|^2. Those who send with
  // at most the power `least` are left out.
  BDRIS_NOINLINE void factor_balance(const double* powers, double least) {
    double* const inverse = inverse_lengths_.data();
    for (Index k = 0; k < users_; ++k) {
      const double square = squared_norm(filters_[k], n_tx_);
      inverse[k] = square > 1e-250 && powers[k] > least ? 1 / std::sqrt(square) : 0;
    }
    for (Index k = 0; k < users_; ++k) {
      double leaked = 0;
      for (Index l = 0; l < users_; ++l) {
        const double leak = l == k || inverse[l] == 0 ? 0 : abs2(entry(errors_[k], l));
        leaked += leak;
        set_entry(balance_[k], l, {-leak * inverse[k] * inverse[l], 0});
      }
      set_entry(balance_[k], k, {leaked * inverse[k] * inverse[k], 0});
    }
    invert_with_identity(balance_);
  }

  // out = inv(M) right
  BDRIS_NOINLINE void solve_balance(const double* right, double* out) const {
    const double* const inverse = inverse_lengths_.data();
    for (Index k = 0; k < users_; ++k) {
      double sum = 0;
      for (Index l = 0; l < users_; ++l) sum += entry(balance_[k], l).re * inverse[l] * right[l];
      out[k] = sum * inverse[k];
    }
  }

  // The beams are the filters. Scaled by the roots of p = inv(M) q, they give the SINRs that the
  // uplink has with the powers q. In all they get the power `budget`.
  BDRIS_NOINLINE void precode(const double* powers, double least, double budget, Target beams) {
    factor_balance(powers, least);
    solve_balance(powers, powers_.data());
    double spent = 0;
    for (Index k = 0; k < users_; ++k) {
      conjugate_row(filters_[k], std::sqrt(std::max(powers_[k], 0.0)), n_tx_, beams[k]);
      spent += squared_norm(beams[k], n_tx_);
    }
    for (Index k = 0; k < users_ && spent > 0; ++k)
      scale_row(beams[k], std::sqrt(budget / spent), n_tx_, beams[k]);
  }

 private:
  // inv(I + m) for a semidefinite m, which is made to stay so in spite of its rounding.
  void invert_with_identity(AnyRows& m) {
    const double margin = 1 + static_cast<double>(users_ + 4) * 0x1p-52;
    for (Index k = 0; k < users_; ++k) set_entry(m[k], k, {1 + entry(m[k], k).re * margin, 0});
    invert(m.target(), users_, 1, interrupt_);
  }

  Index users_, n_tx_;
  InterruptCheck& interrupt_;
  AnyRows x_, filters_, errors_;
  AnyRows balance_;  // inv(D M D), for D = diag(inverse_lengths_).
  Reals inverse_lengths_, powers_;
};

// In the downlink, from H W over the root of the SNR.
inline double sinr_of(Source received, Index user, Index users, double snr) {
  double noise = 1 / snr;
  for (Index l = 0; l < users; ++l) noise += l == user ? 0 : abs2(entry(received[user], l));
  return abs2(entry(received[user], user)) / noise;
}

constexpr double kNoPower = 1e-30;  // A share of the power that cannot show in a sum rate.

}  // namespace bdris::detail
