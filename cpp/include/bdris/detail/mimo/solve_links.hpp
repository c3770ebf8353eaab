// Solves MIMO links one by one. Several users are the rows of one link, scaled by sqrt(weight).
#pragma once

#include "bdris/detail/mimo/alternating.hpp"
#include "bdris/detail/mimo/ascent.hpp"
#include "bdris/detail/mimo/problem.hpp"

namespace bdris::detail {

template <int K>
class LinkSolver {
 public:
  LinkSolver(const Layout& layout, Index n_rx, Index n_tx, Pulse& pulse)
      : link_(layout, n_rx, n_tx), f_(link_, pulse), surface_(layout), row_gains_(n_rx) {}

  // Solves links [begin, end). False if a channel holds NaN or infinity.
  template <class T>
  bool solve(const MimoProblem<T>& problem, Index begin, Index end) {
    for (Index item = begin; item < end; ++item) {
      if (!solve_one(problem, item)) return false;
    }
    return true;
  }

 private:
  template <class T>
  bool solve_one(const MimoProblem<T>& problem, Index item) {
    const LinkInput<T> input{problem.h_ri[item], problem.h_it[item],
                             problem.h_rt.data ? problem.h_rt[item] : nullptr};
    const bool weighted = problem.weights.data != nullptr;
    double top_gain = 1;
    if (weighted) {
      row_gains_ = Eigen::Map<const Eigen::ArrayXd>(problem.weights[item], problem.n_rx)
                       .unaryExpr([](double weight) { return std::sqrt(weight); });
      top_gain = row_gains_.maxCoeff();
      if (top_gain > 0) row_gains_ /= top_gain;
    }
    if (!link_.load(input, weighted ? row_gains_.data() : nullptr)) return false;

    Budget budget{problem.max_iter};
    const Outcome outcome = search(problem.method, problem.tol, problem.n_tx, budget);
    problem.iterations[item] = budget.spent;
    problem.converged[item] = outcome.converged;

    const double gain = std::sqrt(problem.tx_power);
    const Beam<K> received =
        ComplexMatrix<K>{outcome.channel.real(), outcome.channel.imag()} * outcome.point.w;
    // The combiner that matches the final channel delivers the sum over the rows.
    const double amplitude = received.norm();
    // The margin covers rounding in the bound, and in the power that any method reports.
    const double bound = std::max(outcome.bound * (1 + 1e-13), amplitude);
    problem.power[item] = static_cast<T>(power_of(amplitude, gain, top_gain));
    problem.upper_bound[item] = static_cast<T>(power_of(bound, gain, top_gain));
    put(to_complex<K>(unit<K>(received), true), problem.combiner, item, problem.n_rx);
    put(to_complex<K>(outcome.point.w, false), problem.precoder, item, problem.n_tx);
    put(surface_.modes, problem.modes, item, problem.layout.width);

    if (weighted) link_.load(input, nullptr);
    report_channel(problem, item,
                   weighted ? surface_.channel(link_, problem.n_tx) : outcome.channel,
                   outcome.point.w, gain);
    return true;
  }

  struct Outcome {
    Point<K> point;
    typename Link<K>::Antennas channel;
    double bound;
    bool converged;
  };

  BDRIS_NOINLINE Outcome search(MimoMethod method, double tol, Index n_tx, Budget& budget) {
    f_.refresh();
    const Starts<K> starts = paper_starts(f_);
    Certificate<K> certificate(f_, starts);
    Point<K> point = starts.better;
    bool converged = true;
    const bool closed_form = link_.groups() == 1 && starts.direct_norm == 0;
    if (method == MimoMethod::alternating && !closed_form) {
      converged = alternate(f_, surface_, n_tx, tol, budget, point);
      certificate.try_at(point);
      if (link_.groups() > 1) certificate.try_all_equal(certificate.common_ratio(point));
    } else {
      if (!closed_form) converged = ascend(f_, starts, certificate, tol, budget, point);
      surface_.steer(f_, point);
    }
    return {point, surface_.channel(link_, n_tx), certificate.bound(), converged};
  }

  // (amplitude * gain * more_gain * 2^exponent)^2, which overflows only if the result does.
  [[nodiscard]] double power_of(double amplitude, double gain, double more_gain) const {
    int shift = 0;
    const double mantissa = std::frexp(gain * more_gain, &shift);
    const double scaled = std::ldexp(amplitude * mantissa, link_.exponent + shift);
    return scaled * scaled;
  }

  template <class Vector, class V>
  static void put(const Vector& values, V* out, Index item, Index length) {
    for (Index i = 0; i < length; ++i) out[item * length + i] = static_cast<V>(values[i]);
  }

  template <class T>
  void report_channel(const MimoProblem<T>& problem, Index item, typename Link<K>::Antennas h,
                      const Beam<K>& w, double gain) const {
    const Beam<K> received = ComplexMatrix<K>{h.real(), h.imag()} * w;
    shift_exponent(reals(h), link_.exponent);
    for (Index i = 0; i < problem.n_rx; ++i) {
      const Index row = item * problem.n_rx + i;
      put(h.row(i), problem.channel, row, problem.n_tx);
      if (problem.user_power)
        problem.user_power[row] = static_cast<T>(power_of(received.row(i).norm(), gain, 1));
    }
  }

  Link<K> link_;
  Objective<K> f_;
  LinkSurface<K> surface_;
  Eigen::ArrayXd row_gains_;
};

// Calls body with a solver for this problem. Up to four antennas a side get fixed-size matrices.
template <class T, class Body>
auto with_link_solver(const MimoProblem<T>& problem, Pulse& pulse, const Body& body) {
  if (problem.n_rx <= 4 && problem.n_tx <= 4) {
    LinkSolver<4> solver(problem.layout, problem.n_rx, problem.n_tx, pulse);
    return body(solver);
  }
  LinkSolver<Eigen::Dynamic> solver(problem.layout, problem.n_rx, problem.n_tx, pulse);
  return body(solver);
}

}  // namespace bdris::detail
