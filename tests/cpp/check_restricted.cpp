// Trees against the bound and states against brute force, for processors that run no Python here.
#include <array>
#include <random>

#include "bdris/detail/siso/solve_pairs.hpp"
#include "check.hpp"

namespace {

using namespace bdris::detail;
using Number = std::complex<double>;

constexpr Index kItems = 7;  // Some in lanes, and some alone.
constexpr Index kElements = 4;

// Checks that the reported power and the one that Theta delivers are `best`.
template <class Best>
void check(Checks& checks, Run run, Restriction restriction, bool is_real, const Best& best) {
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  std::vector<Number> h(kItems * (2 * kElements + 1));
  for (Number& z : h) z = {normal(random), is_real ? 0 : normal(random)};
  const Operand<Number> r{h.data(), kElements, nullptr};
  const Operand<Number> x{r[kItems], kElements, nullptr};
  const Operand<Number> direct{x[kItems], 1, nullptr};
  std::array<double, 2 * kItems * kElements> nodes{};
  std::array<Index, kItems * kElements> states{};
  std::array<Number, kItems * kElements> y{};
  std::array<Number, kItems> channels{};
  std::array<double, 2 * kItems> powers{};
  const Layout layout{&run, 1, nullptr, kElements, 0};
  Job<double> links{layout, restriction, {}, {}, 1, r, x, direct};
  links.values = restriction.is_forest() ? nodes.data() : nullptr;
  links.states = states.data();
  links.channel = channels.data();
  links.value = powers.data();
  links.bound = &powers[kItems];
  InterruptCheck interrupt;
  PairSolver(layout, restriction, interrupt).solve(links, 0, kItems);
  const RestrictedProduct<double> product{layout,
                                          restriction,
                                          {nodes.data(), 2 * kElements, nullptr},
                                          {states.data(), kElements, nullptr},
                                          x,
                                          y.data()};
  for (Index item = 0; item < kItems; ++item) {
    Multiplier<double>(layout, restriction, interrupt).apply(product, item);
    Number channel = *direct[item];
    for (Index k = 0; k < kElements; ++k) channel += r[item][k] * y[item * kElements + k];
    const double most = std::pow(best(r[item], x[item], *direct[item]), 2);
    const double limit = restriction.is_forest() && is_real ? 1e-6 : 1e-12;
    checks.expect(std::abs(std::norm(channel) / most - 1) < limit, "the delivered power");
    checks.expect(std::abs(powers[item] / most - 1) < limit, "the reported power");
  }
}

}  // namespace

int main() try {
  Checks checks;
  const std::array<Index, kElements> steps{0, 1, 2, 1};
  const std::array<Number, 4> table{{{1, 0}, {-1, 0}, {0, 1}, {0, -1}}};
  const std::array<Index, 4> ring{0, 2, 1, 3};
  const auto bound = [](const Number* r, const Number* x, Number direct) {
    const auto norm = [](const Number* z) {
      return std::hypot(std::hypot(abs(z[0]), abs(z[1])), abs(z[2]), abs(z[3]));
    };
    return std::abs(direct) + norm(r) * norm(x);
  };
  const auto brute_force = [&](const Number* r, const Number* x, Number direct) {
    double most = 0;
    for (int choice = 0; choice < 256; ++choice) {
      Number sum = direct;
      for (int k = 0; k < kElements; ++k) sum += r[k] * table[(choice >> (2 * k)) & 3] * x[k];
      most = std::max(most, std::abs(sum));
    }
    return most;
  };
  for (const bool is_real : {false, true}) {
    check(checks, {kElements, 1}, {SurfaceKind::wiring, {steps.data()}}, is_real, bound);
    check(checks, {1, kElements}, {SurfaceKind::states, {}, {table.data(), 4, 1, ring.data()}},
          is_real, brute_force);
    check(checks, {1, kElements}, {SurfaceKind::states, {}, {table.data(), 4}}, is_real,
          brute_force);
  }
  return checks.report();
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
