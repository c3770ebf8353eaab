// Solves one SISO and one MIMO link, and checks each answer with a dense product.
#include <bdris/mimo.hpp>
#include <bdris/siso.hpp>
#include <cstdio>
#include <iostream>

int main() try {
  const Eigen::VectorXcd h_ri = Eigen::VectorXcd::Random(64);
  const Eigen::VectorXcd h_it = Eigen::VectorXcd::Random(64);
  const std::complex<double> h_rt{0.3, -0.4};
  bdris::SisoOptions options;
  options.group_size = 4;
  const auto siso = bdris::solve_siso(h_ri, h_it, h_rt, options);
  const double siso_power = std::norm(h_rt + h_ri.cwiseProduct(siso.theta.dense() * h_it).sum());
  std::cout << "SISO, groups of 4: power " << siso_power << ", bound " << siso.upper_bound << '\n';

  const Eigen::MatrixXcd b = Eigen::MatrixXcd::Random(2, 64);
  const Eigen::MatrixXcd c = Eigen::MatrixXcd::Random(64, 4);
  const Eigen::MatrixXcd a = Eigen::MatrixXcd::Random(2, 4);
  const auto mimo = bdris::solve_mimo(b, c, a);
  const Eigen::MatrixXcd channel = a + b * mimo.theta.apply(c);
  const double mimo_power = std::norm(mimo.combiner.cwiseProduct(channel * mimo.precoder).sum());
  std::cout << "2 x 4, fully connected: power " << mimo_power << ", bound " << mimo.upper_bound
            << '\n';

  const bool optimal = std::abs(siso_power / siso.upper_bound - 1) < 1e-12 &&
                       std::abs(mimo_power / mimo.upper_bound - 1) < 1e-6;
  return optimal ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
