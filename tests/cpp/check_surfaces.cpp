// Every solver on every surface of bdris/bdris.hpp, judged by the circuit that a user would build.
#include "bdris/bdris.hpp"
#include "check.hpp"

namespace {

using Eigen::Index;
using Eigen::MatrixXcd;
using Eigen::VectorXcd;
using Number = std::complex<double>;

constexpr Index kN = 6;
constexpr Number kJ{0, 1};

bool agree(double found, double expected, double tolerance = 1e-7) {
  return std::abs(found - expected) <= tolerance * std::abs(expected);
}

MatrixXcd times(const MatrixXcd& a, const MatrixXcd& b) { return a.lazyProduct(b); }

// Eigen's own would treble the time to compile and to lint this file.
MatrixXcd inverse(MatrixXcd m) {
  MatrixXcd out = MatrixXcd::Identity(kN, kN);
  for (Index k = 0; k < kN; ++k) {
    Index pivot = k;
    for (Index i = k; i < kN; ++i) pivot = std::abs(m(i, k)) > std::abs(m(pivot, k)) ? i : pivot;
    const MatrixXcd before = m;
    for (MatrixXcd* part : {&m, &out}) {
      for (Index j = 0; j < kN; ++j) {
        const Number own = (*part)(pivot, j) / before(pivot, k);
        for (Index i = 0; i < kN; ++i) (*part)(i, j) -= before(i, k) * own;
        (*part)(pivot, j) = (*part)(k, j);
        (*part)(k, j) = own;
      }
    }
  }
  return out;
}

MatrixXcd impedances() {
  MatrixXcd z(kN, kN);
  for (Index k = 0; k < kN * kN; ++k) {
    const auto apart = static_cast<double>(std::abs(k / kN - k % kN));
    z(k) = 50 * std::pow(0.3, apart) * std::polar(1.0, -apart);
  }
  return z;
}

std::vector<bdris::Surface> surfaces() {
  std::vector<bdris::Surface> all(8);
  all[1].groups = {7, 1, 7, 1, 1, 2};
  all[2].group_size = 3;
  all[2].reciprocal = false;
  all[3].wiring = "stem";
  all[4].pairs = {{4, 0}, {1, 3}, {3, 4}, {0, 1}, {5, 4}};
  for (const Number phase : {Number(1), kJ, Number(-1), -kJ})
    all[5].states.push_back({MatrixXcd::Constant(1, 1, phase)});
  all[6].group_size = 1;
  all[7].wiring = "tridiagonal";
  all[6].component = all[7].component = VectorXcd::LinSpaced(5, 1e-4 - 0.04 * kJ, 1e-4 + 0.04 * kJ);
  for (Index k = 0; k < 8; ++k) {
    all.push_back(all[k]);
    all.back().coupling = bdris::Coupling(impedances());
  }
  return all;
}

// From the settings alone, where there are any.
MatrixXcd built(const bdris::Surface& surface, const bdris::Scattering<double>& theta) {
  if (!surface.reciprocal) return theta.dense();
  MatrixXcd m = MatrixXcd::Identity(kN, kN);
  if (!surface.states.empty()) {
    for (Index k = 0; k < kN; ++k) m(k, k) = surface.states[theta.state()[k]][0](0, 0);
    return m;
  }
  Index part = 0;
  for (const auto& [i, j] : theta.pairs()) {
    const Number y = 50.0 * (surface.component.size() > 0 ? surface.component(theta.state()[part])
                                                          : kJ * theta.susceptances()[part]);
    ++part;
    m(i, i) += y;
    if (i == j) continue;
    m(j, j) += y;
    m(i, j) = m(j, i) = -y;
  }
  return 2 * inverse(m) - MatrixXcd::Identity(kN, kN);
}

struct Link {
  Link(Index n_rx, Index n_tx, double size)
      : b(size * MatrixXcd::Random(n_rx, kN)),
        c(size * MatrixXcd::Random(kN, n_tx)),
        a(size * MatrixXcd::Random(n_rx, n_tx)) {}

  [[nodiscard]] MatrixXcd channel(const bdris::Surface& surface,
                                  const bdris::Scattering<double>& scattering) const {
    const MatrixXcd theta = built(surface, scattering);
    if (!surface.coupling) return a + times(b, times(theta, c));
    const MatrixXcd minus = MatrixXcd::Identity(kN, kN) - theta;
    const MatrixXcd system = 50 * (minus + 2 * theta) + times(minus, impedances());
    return (a - times(b, times(inverse(system), times(minus, c)))) / 100;
  }

  MatrixXcd b, c, a;
};

// Of two users, at a noise power of 1.
double rate_of(const MatrixXcd& received, Index user) {
  return std::log2(1 + std::norm(received(user, user)) / (1 + std::norm(received(user, 1 - user))));
}

void check_powers(Checks& checks, const bdris::Surface& surface, double size) {
  const Link one(1, 1, size);
  const auto siso = bdris::solve_siso<double>(surface, one.b.transpose(), one.c, one.a(0, 0));
  checks.expect(agree(siso.power, one.channel(surface, siso.theta).squaredNorm(), 1e-5), "SISO");
  checks.expect(siso.converged, "SISO converges");
  const Link row(1, 3, size);
  const auto miso = bdris::solve_miso<double>(surface, row.b.transpose(), row.c, row.a.transpose());
  const Number received = times(row.channel(surface, miso.theta), miso.precoder)(0, 0);
  checks.expect(agree(received.real(), std::sqrt(miso.power), 1e-5), "MISO");
  const Link link(2, 2, size);
  bdris::Options options;
  options.weights = Eigen::Vector2d(1, 0);
  const auto users = bdris::solve_multiuser(surface, link.b, link.c, link.a, options);
  const MatrixXcd h = link.channel(surface, users.theta);
  checks.expect(agree(users.power, h.row(0).squaredNorm(), 1e-5), "weighted users");
  checks.expect(
      (users.theta.apply(link.c) - times(users.theta.dense(), link.c)).norm() < 1e-9 * size,
      "apply");
}

void check_rates(Checks& checks, const bdris::Surface& surface, double size) {
  const Link link(2, 2, size);
  const auto received = [&](const auto& result) {
    return times(link.channel(surface, result.theta), result.precoder);
  };
  const auto capacity = [](const MatrixXcd& x) {
    return std::log2(1 + x.squaredNorm() + std::norm(x(0, 0) * x(1, 1) - x(0, 1) * x(1, 0)));
  };
  const auto joint = bdris::solve_capacity(surface, link.b, link.c, link.a, 1);
  checks.expect(agree(joint.rate, capacity(received(joint)), 1e-5), "the capacity");
  bdris::Options options;
  options.user_antennas = {2};
  const auto sum = bdris::solve_sum_rate(surface, link.b, link.c, link.a, 1, options);
  checks.expect(sum.user_rate.size() == 1 && agree(sum.rate, capacity(received(sum)), 1e-5),
                "a user with two antennas");
  const auto fair = bdris::solve_max_min_rate(surface, link.b, link.c, link.a, 1);
  checks.expect(agree(fair.rate, rate_of(received(fair), 1), 1e-5), "the fair rate");
  const auto least =
      bdris::solve_min_power(surface, link.b, link.c, link.a, 1, Eigen::Vector2d(1, 3));
  checks.expect(least.feasible && agree(rate_of(received(least), 1), 2, 1e-5), "the SINR");
  checks.expect(agree(least.tx_power, least.precoder.squaredNorm()), "the least power");
  const auto power = [](const MatrixXcd& h) { return h.squaredNorm(); };
  const auto custom = bdris::solve_custom(surface, link.b, link.c, link.a, power);
  checks.expect(agree(custom.value, power(link.channel(surface, custom.theta)), 1e-5), "custom");
}

// With no surface and one row, each antenna sends all it may, in phase.
void check_limits(Checks& checks) {
  const MatrixXcd h = Link(1, 3, 1).a;
  const double best = std::log2(1 + std::pow(h.cwiseAbs().sum(), 2));
  bdris::Options options;
  options.tx_antennas = {1, 1, 1};
  const auto rate = bdris::solve_capacity<MatrixXcd>(bdris::Surface{}, {}, {}, h, 1, options);
  checks.expect(rate.theta.size() == 0 && agree(rate.rate, best, 1e-8), "a limit for each antenna");
  checks.expect(is_refused([&] { (void)rate.theta.dense(); }), "no Theta");

  const auto own = [](const MatrixXcd& x, const MatrixXcd& w) {
    return std::log2(1 + times(x, w).squaredNorm());
  };
  const auto room = [](const MatrixXcd& x, const MatrixXcd& w) {
    std::vector<MatrixXcd> by_w(3, 0 * w);
    for (int j = 0; j < 3; ++j) by_w[j].row(j) = -2 * w.row(j);
    return std::tuple{Eigen::VectorXd(1 - w.rowwise().squaredNorm().array()),
                      std::vector<MatrixXcd>(3, 0 * x), by_w};
  };
  const auto idle = [](const MatrixXcd&, const MatrixXcd&) { return Eigen::Vector2d(2, 3); };
  options = {};
  options.streams = 2;
  options.tx_power = 10;
  options.full_power = false;
  options.precoder_mask.setConstant(3, 2, true);
  options.precoder_mask.col(1).setConstant(false);
  const auto found = bdris::solve_custom<MatrixXcd>({}, {}, {}, h, own, options, room, idle);
  checks.expect(found.feasible && agree(found.value, best, 1e-5), "limits as constraints");
  checks.expect(found.constraints.size() == 5 && found.constraints[4] == 3, "their values");
  checks.expect(found.precoder.col(1).isZero(0), "the mask");
}

void check_callables(Checks& checks) {
  using Band = bdris::Subcarriers<double>;
  const Link link(2, 2, 1);
  const auto with_gradients = [](const Band& h, const Band& w) {
    const MatrixXcd x = times(h[0], w[0]);
    const MatrixXcd zero = 0 * h[1];
    return std::tuple{x.squaredNorm(), Band{2 * times(x, w[0].adjoint()), zero},
                      Band{2 * times(h[0].adjoint(), x), 0 * w[1]}};
  };
  bdris::Options options;
  options.streams = 1;
  const Band b(2, link.b);
  const Band c(2, link.c);
  const double best = bdris::solve_mimo(link.b, link.c).power;
  checks.expect(
      agree(bdris::solve_custom({}, b, c, {}, with_gradients, options).value, 2 * best, 1e-5),
      "a function of a band and its precoder");
  checks.expect(is_refused([&] { bdris::solve_custom({}, b, c, {}, with_gradients); }),
                "no streams");
  const auto halved = [](const MatrixXcd& h) { return std::pair{h.squaredNorm(), h}; };
  checks.expect(is_refused([&] { bdris::solve_custom({}, link.b, link.c, {}, halved); }), "halved");
  std::string caught;
  try {
    bdris::solve_custom({}, link.b, link.c, {},
                        [](const MatrixXcd&) -> double { throw std::range_error("mine"); });
  } catch (const std::range_error& own) {
    caught = own.what();
  }
  checks.expect(caught == "mine", "an exception reaches the caller");

  bdris::Surface huge;
  huge.component = VectorXcd::LinSpaced(2, -0.01 * kJ, 0.01 * kJ);
  const MatrixXcd ones = MatrixXcd::Ones(632, 1);
  checks.expect(is_refused([&] { bdris::solve_mimo(huge, MatrixXcd(ones.transpose()), ones); }),
                "a group with too many components");

  bdris::Surface dispersive;
  dispersive.states = {{MatrixXcd::Constant(1, 1, 1), MatrixXcd::Constant(1, 1, kJ)}};
  const auto theta = bdris::solve_capacity(dispersive, b, c, {}, 1).theta;
  checks.expect(theta.on_subcarrier(1).dense()(0, 0) == kJ, "Theta on a subcarrier");
  checks.expect(is_refused([&] { return theta.dense(); }), "Theta without one");
}

// Two draws through two surfaces of three elements in series.
void check_networks(Checks& checks) {
  bdris::Surface surface;
  surface.group_size = 3;
  bdris::Options options;
  options.draws = 2;
  MatrixXcd hop = MatrixXcd::Zero(kN, kN);
  hop.bottomLeftCorner(3, 3) = impedances().topLeftCorner(3, 3) / 10;
  options.h_ii = {hop};
  const Link link(2, 2, 1);
  const bdris::Subcarriers<double> b{link.b, link.b.conjugate()}, c{link.c, link.c};
  const auto received = [&](const auto& result, std::size_t draw) {
    const MatrixXcd theta = result.theta.dense();
    const MatrixXcd middle = theta + times(theta, times(hop, theta));
    return times(times(b[draw], times(middle, c[draw])), result.precoder[draw]);
  };
  const auto mean = bdris::solve_mimo(surface, b, c, {}, options);
  const double power = (received(mean, 0).squaredNorm() + received(mean, 1).squaredNorm()) / 2;
  checks.expect(agree(mean.power, power) && mean.power <= mean.upper_bound, "a mean power");
  checks.expect(agree(std::abs(times(mean.combiner[1].transpose(), received(mean, 1))(0)),
                      received(mean, 1).norm()),
                "the combiner of a draw");
  const auto fair = bdris::solve_max_min_rate(surface, b, c, {}, 1, options);
  checks.expect(
      agree(fair.rate, (rate_of(received(fair, 0), 0) + rate_of(received(fair, 1), 1)) / 2, 1e-5),
      "a mean fair rate");
  const auto least = bdris::solve_min_power(surface, b, c, {}, 1, Eigen::Vector2d(1, 3), options);
  checks.expect(least.feasible && agree(rate_of(received(least, 1), 1), 2, 1e-5), "a draw's SINR");
  checks.expect(is_refused([&] { bdris::solve_mimo(bdris::Surface{}, b, c, {}, options); }),
                "an echo that could grow");
  options.draws = 3;
  checks.expect(is_refused([&] { bdris::solve_mimo(surface, b, c, {}, options); }), "odd draws");
}

}  // namespace

int main() try {
  Checks checks;
  for (const bdris::Surface& surface : surfaces()) {
    check_powers(checks, surface, surface.coupling ? 100 : 1);
    check_rates(checks, surface, surface.coupling ? 100 : 1);
  }
  check_callables(checks);
  check_limits(checks);
  check_networks(checks);
  return checks.report();
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
