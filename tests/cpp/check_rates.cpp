// The rates' public C++ interface against dense products, and their gradients against finite
// differences.
#include <cstdio>

#include "bdris/bdris.hpp"
#include "check.hpp"

namespace {

namespace detail = bdris::detail;
using Eigen::Index;
using Eigen::MatrixXcd;
using Subcarriers = bdris::Subcarriers<double>;

Subcarriers random_band(Index tones, Index rows, Index columns) {
  Subcarriers band;
  while (tones-- > 0) band.emplace_back(MatrixXcd::Random(rows, columns));
  return band;
}

// By elimination, which a positive definite matrix allows without exchanges.
double log2_determinant(MatrixXcd m) {
  double sum = 0;
  for (Index k = 0; k < m.rows(); ++k) {
    sum += std::log2(m(k, k).real());
    for (Index i = k + 1; i < m.rows(); ++i) m.row(i) -= m(i, k) / m(k, k) * m.row(k);
  }
  return sum;
}

double rate_of(const MatrixXcd& received, const Eigen::VectorXd& weights) {
  const MatrixXcd powers = received.lazyProduct(received.adjoint());
  if (weights.size() == 0)
    return log2_determinant(powers + MatrixXcd::Identity(powers.rows(), powers.cols()));
  double sum = 0;
  for (Index k = 0; k < weights.size(); ++k) {
    const double all = 1 + powers(k, k).real();
    sum += weights[k] * std::log2(all / (all - std::norm(received(k, k))));
  }
  return sum;
}

void check_design(Checks& checks, bool has_users, detail::BandSizes sizes, Index group_size) {
  const Subcarriers b = random_band(sizes.tones, sizes.n_rx, 12);
  const Subcarriers c = random_band(sizes.tones, 12, sizes.n_tx);
  const Subcarriers a = random_band(sizes.tones, sizes.n_rx, sizes.n_tx);
  bdris::RateOptions options;
  options.group_size = group_size;
  options.tx_power = 3;
  if (has_users) options.weights = Eigen::VectorXd::Random(sizes.n_rx).cwiseAbs();
  const auto result = has_users ? bdris::solve_sum_rate(b, c, a, 4, options)
                                : bdris::solve_capacity(b, c, a, 4, options);
  const auto tones = static_cast<double>(sizes.tones);
  double rate = 0;
  double power = 0;
  for (Index s = 0; s < sizes.tones; ++s) {
    const MatrixXcd h = a[s] + b[s].lazyProduct(result.theta.apply(c[s]));
    checks.expect((h - result.channel[s]).norm() < 1e-12 * h.norm(), "the channel");
    rate += rate_of(h.lazyProduct(result.precoder[s]) / 2, options.weights) / tones;
    power += result.precoder[s].squaredNorm() / tones;
  }
  const MatrixXcd theta = result.theta.dense();
  checks.expect((theta.lazyProduct(theta.conjugate()) - MatrixXcd::Identity(12, 12)).norm() < 1e-12,
                "symmetric and unitary");
  checks.expect(std::abs(rate / result.rate - 1) < 1e-10, "the rate");
  checks.expect(std::abs(power - 3) < 1e-12, "the power");
  checks.expect(result.converged && result.rate <= result.upper_bound,
                "converged, under the bound");
}

// Along every axis of the search, at a random point.
void check_gradient(Checks& checks, const detail::ObjectiveKind& kind, detail::BandSizes sizes,
                    Index group_size, bool is_reciprocal, bool is_coupled,
                    const detail::Terms& terms = {}) {
  const Index n = 6;
  const detail::Run run{group_size, n / group_size};
  const auto layout =
      detail::Layout{&run, 1, nullptr, n, 0}.with_modes(is_coupled ? n : sizes.most_modes());
  const MatrixXcd b = MatrixXcd::Random(sizes.n_rx * n, sizes.tones);
  const MatrixXcd c = MatrixXcd::Random(n * sizes.n_tx, sizes.tones);
  const MatrixXcd a = MatrixXcd::Random(sizes.n_rx * sizes.n_tx, sizes.tones);
  Eigen::VectorXd weights = Eigen::VectorXd::Random(sizes.n_rx).cwiseAbs();
  detail::Job<double> job{};
  job.h_ri = {b.data(), b.rows(), nullptr};
  job.h_it = {c.data(), c.rows(), nullptr};
  job.h_rt = {a.data(), a.rows(), nullptr};

  detail::InterruptCheck interrupt;
  detail::LinkViews link(layout, sizes, interrupt);
  detail::AnyRows echo(n, n);
  for (Index i = 0; i < n * n; ++i) {
    const Index row = i / n;
    const auto sum = static_cast<double>(row + i % n);
    detail::set_entry(echo[row], i % n, {0.1 * std::cos(sum * sum), 0.1 * std::sin(sum)});
  }
  link.load(job, 0, nullptr);
  const std::unique_ptr<detail::Objective> objective(kind.make(link, terms));
  detail::BlockSearch whole(link, *objective, 0, false);
  detail::CoupledBlocks coupled(link.band(), &echo, 1, true);
  detail::Blocks& blocks = is_coupled ? coupled : whole.blocks();
  detail::Climber& search = whole.climber();
  search.design = &blocks;
  blocks.is_reciprocal = is_reciprocal;
  blocks.reduce(1e-13);
  if (terms.antennas.count > 0) {  // The second user has the other rows.
    objective->receivers = {0, 1, sizes.n_rx};
    weights.tail(sizes.n_rx - 1).fill(0.7);
  }
  detail::SearchPoint point(objective->amplitudes);
  detail::SearchPoint beside(point);
  detail::RandomGenerator random;
  blocks.randomise(random, point.unitaries);
  for (Index i = 0; i < objective->amplitudes; ++i) point.amplitudes[i] = 1 + random.real();

  for (const double snr : {1e-4, 1.0, 1e3}) {
    objective->begin({1, 3, 12 / snr, weights.data(), nullptr, false});
    Eigen::VectorXd slope(search.dimension());
    Eigen::VectorXd differences(search.dimension());
    search.evaluate(point);
    search.gradient(point, slope.data(), differences.data());
    detail::Derivatives derivatives(sizes, objective->amplitudes);
    objective->evaluate(search.channel(), point.amplitudes.data(), derivatives);
    slope *= derivatives.unit;
    for (Index axis = 0; axis < slope.size(); ++axis) {
      differences[axis] = 0;
      for (const double length : {1e-5, -1e-5}) {
        const Eigen::VectorXd step = length * Eigen::VectorXd::Unit(slope.size(), axis);
        search.move(point, step.data(), beside);
        search.evaluate(beside);
        differences[axis] += beside.value / (2 * length);
      }
    }
    checks.expect((slope - differences).norm() < 1e-6 * slope.norm(), "the gradient");
  }
}

// The sum of |z|^4 over the 2 x 3 channel and the 3 x 2 precoder.
bool fourth_powers(void* /*context*/, detail::FunctionCall& call) {
  call.values[0] = 0;
  for (int i = 0; i < 12; ++i) {
    call.values[0] += std::norm(call.point[i]) * std::norm(call.point[i]);
    call.gradients[i / 6][i % 6] = 4 * std::norm(call.point[i]) * call.point[i];
  }
  return call.has_gradient = true;
}

void check_other_gradients(Checks& checks) {
  const Index antennas[] = {1, 3};
  const Index transmitters[] = {2, 1};
  const bool mask[] = {true, false, true, true, false, true};
  for (const bool is_reciprocal : {true, false}) {
    const auto check = [&](const auto& kind, detail::BandSizes sizes, const detail::Terms& terms) {
      check_gradient(checks, kind, sizes, 3, is_reciprocal, false, terms);
    };
    check(detail::kSumRate, {2, 4, 3}, {{antennas, 2}, {}});
    check(detail::kCustom, {1, 2, 3}, {{}, {}, fourth_powers, nullptr, {antennas, 1}, 2});
    check(detail::kCustom, {1, 2, 3},
          {{}, {transmitters, 2}, fourth_powers, nullptr, {antennas, 1}, 2, mask, false});
    check(detail::kMaxMinRate, {1, 3, 4}, {});
    check(detail::kMinPower, {1, 3, 4}, {});
  }
}

// A stem of three is exact for two streams. A star is swept, with ideal components and with real
// ones, and so are states. Each answer is then a start, which the next cannot fall below.
void check_surfaces(Checks& checks) {
  const MatrixXcd b = MatrixXcd::Random(2, 6);
  const MatrixXcd c = MatrixXcd::Random(6, 2);
  std::vector<bdris::Surface> surfaces(6);
  surfaces[1].reciprocal = false;
  surfaces[2].wiring = "stem:3";
  surfaces[3].wiring = surfaces[4].wiring = "arrowhead";
  const std::complex<double> admittances[] = {{0, -3}, {0.01, -1}, {0, -0.3}, {0, 0.3}, {0.01, 1}};
  surfaces[4].component = Eigen::Map<const MatrixXcd>(admittances, 5, 1) / 50;
  for (const std::complex<double> state : {std::complex<double>{1, 0}, {0, 1}, {-1, 0}, {0, -1}})
    surfaces[5].states.push_back({MatrixXcd::Constant(1, 1, state)});
  const double noise = 0.01;
  const double ideal = bdris::solve_capacity(b, c, {}, noise).rate;
  for (std::size_t k = 0; k < surfaces.size(); ++k) {
    bdris::Options options;
    options.history = true;
    const auto result = bdris::solve_capacity(surfaces[k], b, c, {}, noise, options);
    const MatrixXcd h = b.lazyProduct(result.theta.apply(c));
    const double delivered = rate_of(h.lazyProduct(result.precoder) / std::sqrt(noise), {});
    checks.expect(result.converged && std::abs(delivered / result.rate - 1) < 1e-10,
                  "the surface's rate");
    checks.expect(result.rate > ideal * (k < 3 ? 1 - 1e-6 : 0.75), "near the ideal");
    checks.expect(!result.history.empty() && result.history.back() == result.rate, "the history");

    options.start = result.theta.dense();
    options.max_iter = 1;
    const double resumed = bdris::solve_capacity(surfaces[k], b, c, {}, noise, options).rate;
    checks.expect(resumed > result.rate * (1 - 1e-6), "no less than the start");
    options.start(0, 1) += 0.5;
    checks.expect(is_refused([&] { bdris::solve_capacity(surfaces[k], b, c, {}, noise, options); }),
                  "a start that the surface cannot take");
  }
}

void check_one_antenna(Checks& checks) {
  const Eigen::MatrixXcf b = Eigen::MatrixXcf::Random(1, 9);
  const Eigen::MatrixXcf c = Eigen::MatrixXcf::Random(9, 1);
  const float best = std::log2(1 + 2 * b.squaredNorm() * c.squaredNorm());
  checks.expect(std::abs(bdris::solve_capacity(b, c, {}, 0.5).rate - best) < 1e-5, "one stream");
  checks.expect(std::abs(bdris::solve_sum_rate(b, c, {}, 0.5).user_rate[0] - best) < 1e-5,
                "one user");
}

void check_refusals(Checks& checks) {
  const MatrixXcd b = MatrixXcd::Ones(2, 4);
  const MatrixXcd c = MatrixXcd::Ones(4, 3);
  const MatrixXcd bad = c * std::nan("");
  checks.expect(is_refused([&] { bdris::solve_capacity(b, b, {}, 1); }), "sizes that disagree");
  checks.expect(is_refused([&] { bdris::solve_capacity(b, bad, {}, 1); }), "NaN");
  checks.expect(is_refused([&] { bdris::solve_sum_rate(b, c, {}, 0); }), "no noise");
  checks.expect(is_refused([&] { bdris::solve_sum_rate(b, c, {}, 1e-200); }), "2,000 dB");
  checks.expect(is_refused([&] { bdris::solve_capacity(Subcarriers{b, b}, {c}, {}, 1); }),
                "bands that disagree");
}

}  // namespace

int main() try {
  Checks checks;
  for (const detail::BandSizes sizes : {detail::BandSizes{1, 1, 1},
                                        {1, 2, 5},
                                        {1, 5, 2},
                                        {1, 4, 4},
                                        {2, 3, 2},
                                        {7, 1, 1},
                                        {5, 2, 6}}) {
    for (const Index group_size : {1, 2, 3, 6}) {
      for (const detail::ObjectiveKind* rate : {&detail::kCapacity, &detail::kSumRate}) {
        check_design(checks, rate == &detail::kSumRate, sizes, 2 * group_size);
        for (const int kind : {0, 1, 2, 3})
          check_gradient(checks, *rate, sizes, group_size, kind % 2 == 0, kind / 2 == 1);
      }
    }
  }
  check_other_gradients(checks);
  check_surfaces(checks);
  check_one_antenna(checks);
  check_refusals(checks);
  return checks.report();
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
