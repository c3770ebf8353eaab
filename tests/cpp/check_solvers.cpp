// The public C++ interface, judged by dense products.
#include <cstdio>

#include "bdris/mimo.hpp"
#include "bdris/siso.hpp"
#include "check.hpp"

namespace {

using Eigen::Index;
using Eigen::MatrixXcd;
using Eigen::VectorXcd;

double structure_error(const MatrixXcd& theta) {
  const MatrixXcd identity = MatrixXcd::Identity(theta.rows(), theta.cols());
  return std::max((theta - theta.transpose()).cwiseAbs().maxCoeff(),
                  (theta * theta.adjoint() - identity).cwiseAbs().maxCoeff());
}

template <class T>
void check_siso(Checks& checks, const bdris::Vector<T>& r, const bdris::Vector<T>& x,
                const bdris::SisoOptions& options) {
  const double limit = std::is_same_v<T, float> ? 2e-5 : 1e-12;
  const VectorXcd& row = r.template cast<std::complex<double>>();
  const VectorXcd& column = x.template cast<std::complex<double>>();
  const auto result = bdris::solve_siso(r, x, {0, 2}, options);
  const MatrixXcd theta = result.theta.dense().template cast<std::complex<double>>();
  double reach = 0;
  for (Index i = 0; i < r.size(); i += options.group_size) {
    reach +=
        row.segment(i, options.group_size).norm() * column.segment(i, options.group_size).norm();
  }
  const VectorXcd reflected = theta * column;
  const VectorXcd applied = result.theta.apply(x).template cast<std::complex<double>>();
  checks.expect(structure_error(theta) < limit, "symmetric and unitary");
  checks.expect(
      std::abs(row.cwiseProduct(reflected).sum() - std::complex<double>(0, reach)) <= limit * reach,
      "the bound, in phase with the direct link");
  checks.expect(std::abs(result.power / std::pow(2 + reach, 2) - 1) < limit, "the power");
  checks.expect((applied - reflected).norm() <= limit * column.norm(), "apply");

  const Index size = options.group_size;
  bdris::Matrix<T> blocks(size, r.size());
  result.theta.write_blocks(blocks.data());
  bool is_same = true;
  for (Index j = 0; j < r.size(); ++j) {
    for (Index i = 0; i < size; ++i)
      is_same &= std::complex<double>(blocks(i, j)) == theta(j - j % size + i, j);
  }
  checks.expect(is_same, "the blocks");
}

template <class T>
void check_hard_channels(Checks& checks) {
  using Vector = bdris::Vector<T>;
  for (const Index size : {1, 2, 3, 4, 5, 8, 33, 259}) {
    const Index n = size * (size < 10 ? 19 : 1);
    const Vector x = Vector::Random(n);
    for (const Vector& r :
         {Vector(Vector::Random(n)), x, Vector(-x), Vector(x.conjugate()), Vector(Vector::Ones(n)),
          Vector(Vector::Unit(n, 0)), Vector(Vector::Zero(n))}) {
      check_siso<T>(checks, r, x, {size, 1, bdris::SisoMethod::givens});
      check_siso<T>(checks, r, x, {size, 1, bdris::SisoMethod::eig});
    }
  }
}

void check_mimo(Checks& checks, Index n_rx, Index n_tx, Index group_size) {
  const MatrixXcd b = MatrixXcd::Random(n_rx, 16);
  const MatrixXcd c = MatrixXcd::Random(16, n_tx);
  const MatrixXcd a = 4 * MatrixXcd::Random(n_rx, n_tx);
  bdris::MimoOptions options;
  options.group_size = group_size;
  const auto result = bdris::solve_mimo(b, c, a, options);
  const MatrixXcd theta = result.theta.dense();
  const MatrixXcd channel = a + b * theta * c;
  const double power = std::norm(result.combiner.cwiseProduct(channel * result.precoder).sum());
  checks.expect(structure_error(theta) < 1e-12, "MIMO: symmetric and unitary");
  checks.expect((channel - result.channel).norm() < 1e-12 * channel.norm(), "MIMO: the channel");
  checks.expect(std::abs(power / result.power - 1) < 1e-12 && result.converged, "MIMO: the power");
  checks.expect(
      (result.user_power - (channel * result.precoder).cwiseAbs2()).norm() < 1e-12 * power,
      "MIMO: each row's power");
  checks.expect(group_size != 0 || result.upper_bound / power < 1 + 1e-6, "MIMO: proven optimal");

  options.method = bdris::MimoMethod::alternating;
  options.weights = Eigen::VectorXd::Constant(n_rx, 4);
  const double weighted = bdris::solve_mimo(b, c, a, options).power;
  checks.expect(weighted <= 4 * result.upper_bound && weighted > 3 * power,
                "Algorithm 2, weighted");
}

// The best path is the strongest at neither end.
void check_zeros(Checks& checks) {
  const MatrixXcd b = Eigen::Vector3cd(10, 1, 9).asDiagonal();
  const MatrixXcd c = Eigen::Vector3cd(1, 10, 9).asDiagonal();
  bdris::MimoOptions options;
  options.group_size = 1;
  checks.expect(std::abs(bdris::solve_mimo(b, c, {}, options).power / 6561 - 1) < 1e-9,
                "MIMO: channels with zeros");
}

}  // namespace

int main() try {
  Checks checks;
  check_hard_channels<double>(checks);
  check_hard_channels<float>(checks);
  for (Index antennas = 0; antennas < 36; ++antennas) {
    for (const Index size : {0, 1, 4}) check_mimo(checks, 1 + antennas / 6, 1 + antennas % 6, size);
  }
  for (const Index many : {9, 17, 40, 300}) {  // From 40 on, the reduction applies.
    for (const Index size : {0, 1, 4}) {
      check_mimo(checks, 2, many, size);
      check_mimo(checks, many, 1, size);
      check_mimo(checks, 40, many, size);
    }
  }
  check_zeros(checks);
  const VectorXcd ones = VectorXcd::Ones(4);
  checks.expect(is_refused([&] { bdris::solve_siso<double>(ones, VectorXcd::Ones(5), 0); }),
                "sizes that disagree");
  checks.expect(is_refused([&] { bdris::solve_siso(ones, ones, 0, {3}); }),
                "a group size that does not divide N");
  checks.expect(is_refused([&] { bdris::solve_siso<double>(ones, ones * std::nan(""), 0); }),
                "NaN");
  return checks.report();
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
