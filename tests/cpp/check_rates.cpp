// The rates' public C++ interface against dense products, and their gradients against finite
// differences.
#include <cstdio>

#include "bdris/rates.hpp"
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
void check_gradient(Checks& checks, detail::Aim rate, detail::BandSizes sizes, Index group_size,
                    bool is_reciprocal, bool is_coupled, const detail::Terms& terms = {}) {
  const Index n = 6;
  const detail::Run run{group_size, n / group_size};
  const auto layout =
      detail::Layout{&run, 1, nullptr, n, 0}.with_modes(is_coupled ? n : sizes.most_modes());
  const MatrixXcd b = MatrixXcd::Random(sizes.n_rx * n, sizes.tones);
  const MatrixXcd c = MatrixXcd::Random(n * sizes.n_tx, sizes.tones);
  const MatrixXcd a = MatrixXcd::Random(sizes.n_rx * sizes.n_tx, sizes.tones);
  Eigen::VectorXd weights = Eigen::VectorXd::Random(sizes.n_rx).cwiseAbs();
  detail::Job<double> problem{};
  problem.h_ri = {b.data(), b.rows(), nullptr};
  problem.h_it = {c.data(), c.rows(), nullptr};
  problem.h_rt = {a.data(), a.rows(), nullptr};

  detail::InterruptCheck interrupt;
  detail::Band band(layout, sizes, interrupt);
  detail::AnyRows echo(n, n);
  for (Index i = 0; i < n * n; ++i) {
    const Index row = i / n;
    const auto sum = static_cast<double>(row + i % n);
    detail::set_entry(echo[row], i % n, {0.1 * std::cos(sum * sum), 0.1 * std::sin(sum)});
  }
  const std::unique_ptr<detail::Blocks> blocks =
      is_coupled ? std::make_unique<detail::CoupledBlocks>(band, echo)
                 : std::make_unique<detail::Blocks>(band);
  detail::Blocks& geometry = *blocks;
  geometry.is_reciprocal = is_reciprocal;
  band.load(problem, 0);
  geometry.reduce(1e-13);
  const auto objective = detail::make_objective(rate, sizes, interrupt, terms);
  objective->weights = weights.data();
  objective->begin(1, 3);
  if (terms.antennas) {  // The second user has the other rows.
    objective->receivers = {0, 1, sizes.n_rx};
    weights.tail(sizes.n_rx - 1).fill(0.7);
  }
  detail::Climber search(geometry, *objective, sizes);
  detail::SearchPoint point(*objective);
  detail::SearchPoint beside(*objective);
  detail::RandomGenerator random;
  geometry.randomise(random, point.unitaries);
  for (Index i = 0; i < objective->amplitudes(); ++i) point.amplitudes[i] = 1 + random.real();

  for (const double snr : {1e-4, 1.0, 1e3}) {
    objective->snr = snr;
    Eigen::VectorXd slope(search.dimension());
    Eigen::VectorXd differences(search.dimension());
    search.evaluate(point);
    search.gradient(point, slope.data(), differences.data());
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
  for (int i = 0; i < 12; ++i) {
    call.value += std::norm(call.point[i]) * std::norm(call.point[i]);
    call.gradient[i] = 4 * std::norm(call.point[i]) * call.point[i];
  }
  return call.has_gradient = true;
}

void check_other_gradients(Checks& checks) {
  const Index antennas[] = {1, 3};
  for (const bool is_reciprocal : {true, false}) {
    const auto check = [&](detail::Aim aim, detail::BandSizes sizes, const detail::Terms& terms) {
      check_gradient(checks, aim, sizes, 3, is_reciprocal, false, terms);
    };
    check(detail::Aim::sum_rate, {2, 4, 3}, {antennas, 2});
    check(detail::Aim::custom, {1, 2, 3}, {nullptr, 0, fourth_powers, nullptr, 2});
    check(detail::Aim::fair_rate, {1, 3, 4}, {});
    check(detail::Aim::least_power, {1, 3, 4}, {});
  }
}

// A stem of three is exact for two streams. A star is swept, with ideal components and with real
// ones, and so are states.
void check_surfaces(Checks& checks) {
  const Index n = 6;
  const detail::Run whole{n, 1};
  const detail::Run singles{1, n};
  const MatrixXcd b = MatrixXcd::Random(2, n);
  const MatrixXcd c = MatrixXcd::Random(n, 2);
  const detail::RowMajor<double> h_ri = b;
  const detail::RowMajor<double> h_it = c;
  const Index steps[] = {0, 1, 2, 3, 4, 5};
  const Index chords[] = {2, 1, 3, 1, 3, 2, 4, 1, 4, 2, 5, 1, 5, 2};
  const std::complex<double> table[] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
  const detail::Restriction stem{steps, nullptr, 0, nullptr, 1, chords, 7, 4};
  const detail::Restriction star{steps, nullptr, 0, nullptr, 1, nullptr, 0, 2};
  const std::complex<double> admittances[] = {{0, -3}, {0.01, -1}, {0, -0.3}, {0, 0.3}, {0.01, 1}};
  detail::Restriction tuned = star;
  tuned.admittances = admittances;
  tuned.states = 5;
  const double noise = 0.01;
  const double ideal = bdris::solve_capacity(b, c, {}, noise).rate;
  for (const detail::Restriction& surface :
       {stem, star, tuned, detail::Restriction{nullptr, table, 4}}) {
    std::vector<double> values(2 * n + 7);
    std::vector<Index> states(2 * n);
    detail::RowMajor<double> channel(2, 2);
    detail::RowMajor<double> precoder(2, 2);
    double rate = 0;
    double bound = 0;
    std::int64_t iterations = 0;
    bool converged = false;
    const detail::Layout layout{surface.table ? &singles : &whole, 1, nullptr, n, 0};
    detail::Job<double> problem{layout.with_modes(8),
                                {1, 2, 2},
                                {h_ri.data(), 2 * n, nullptr},
                                {h_it.data(), 2 * n, nullptr},
                                {},
                                {&noise, 1, nullptr},
                                {},
                                detail::Aim::capacity,
                                1,
                                detail::kRateTol,
                                detail::kRateMaxIter,
                                0,
                                nullptr,
                                channel.data(),
                                precoder.data(),
                                nullptr,
                                &rate,
                                &bound,
                                &iterations,
                                &converged};
    problem.values = values.data();
    problem.states = surface.is_discrete() ? states.data() : nullptr;
    detail::InterruptCheck interrupt;
    detail::Search(problem.layout, problem.sizes, problem.objective, interrupt, surface)
        .solve(problem, 0);

    MatrixXcd scattered = c;
    detail::Multiplier<double> theta(problem.layout, surface, interrupt);
    if (!surface.is_discrete()) theta.set_values(0, values.data());
    if (surface.admittances) theta.set_states(states.data());
    for (Index j = 0; j < 2; ++j) {
      for (Index e = 0; e < n; ++e) theta.vectors()[e] = detail::widen(c(e, j));
      theta.scatter(surface.table ? states.data() : nullptr);
      for (Index e = 0; e < n; ++e)
        scattered(e, j) = detail::narrow<double>(theta.vectors()[n + e]);
    }
    const MatrixXcd h = b.lazyProduct(scattered);
    const double delivered = rate_of(h.lazyProduct(precoder) / std::sqrt(noise), {});
    checks.expect(converged && std::abs(delivered / rate - 1) < 1e-10, "the surface's rate");
    checks.expect(rate > ideal * (surface.chord_count > 0 ? 1 - 1e-6 : 0.75), "near the ideal");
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
      for (const detail::Aim rate : {detail::Aim::capacity, detail::Aim::sum_rate}) {
        check_design(checks, rate == detail::Aim::sum_rate, sizes, 2 * group_size);
        for (const int kind : {0, 1, 2, 3})
          check_gradient(checks, rate, sizes, group_size, kind % 2 == 0, kind / 2 == 1);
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
