// The threaded batch code with the real kernels, for ThreadSanitizer.
#include <algorithm>
#include <array>
#include <atomic>
#include <random>
#include <thread>
#include <vector>

#include "check.hpp"
#include "kernels.hpp"
#include "threads.hpp"

namespace {

using namespace bdris::detail;
using Numbers = std::vector<std::complex<double>>;

constexpr Index kItems = 203;
constexpr Index kElements = 16;
constexpr Run kRun{4, 4};
constexpr Layout kLayout{&kRun, 1, nullptr, kElements, 4 * record_length(4)};

// Everything that the kernels write, or nothing if one of them fails.
Numbers run_kernels(const Numbers& h, int threads) {
  const auto& kernels = kKernels.surfaces.full;
  std::vector<double> modes(kItems * kLayout.width);
  std::vector<double> powers(2 * kItems);
  std::vector<std::int64_t> iterations(kItems);
  std::array<bool, kItems> converged{};
  Numbers out(kItems * (kElements * kElements + kElements + 17));
  std::complex<double>* applied = out.data() + kItems * kElements * kElements;
  std::complex<double>* small = applied + kItems * kElements;
  const Operand<std::complex<double>> r{h.data(), 2 * kElements, nullptr};
  const Operand<std::complex<double>> x{h.data() + 2 * kItems * kElements, 2 * kElements, nullptr};
  const Operand<std::complex<double>> row{r.data, kElements, nullptr};
  const Operand<std::complex<double>> column{x.data, kElements, nullptr};
  const Job<double> siso{
      kLayout, row, column, {}, 1, modes.data(), small, powers.data(), powers.data() + kItems};
  const Job<double> mimo{kLayout,
                         2,
                         2,
                         r,
                         x,
                         {},
                         {},
                         1,
                         bdris::MimoMethod::ascent,
                         1e-10,
                         1000,
                         modes.data(),
                         small + kItems,
                         small + 3 * kItems,
                         small + 5 * kItems,
                         nullptr,
                         powers.data(),
                         powers.data() + kItems,
                         iterations.data(),
                         converged.data()};
  const Layout wide = kLayout.with_modes(8);
  const double noise_power = 1;
  const Job<double> rates{wide,
                          {1, 2, 2},
                          r,
                          x,
                          {},
                          {&noise_power, 0, nullptr},
                          {},
                          Aim::sum_rate,
                          1,
                          1e-7,
                          1000,
                          0,
                          modes.data(),
                          small + 9 * kItems,
                          small + 13 * kItems,
                          nullptr,
                          powers.data(),
                          powers.data() + kItems,
                          iterations.data(),
                          converged.data()};
  const std::vector<std::function<Status(Schedule)>> stages{
      [&](Schedule s) { return kernels.solve_siso(siso, nullptr, s); },
      [&](Schedule s) {
        return kernels.expand({kLayout, modes.data(), out.data(), false, false}, s);
      },
      [&](Schedule s) {
        return kernels.apply({kLayout, {modes.data(), kLayout.width, nullptr}, column, applied}, s);
      },
      [&](Schedule s) { return kKernels.links.full.solve_mimo(mimo, s); },
      [&](Schedule s) { return kKernels.links.full.search(rates, s); }};
  for (const auto& stage : stages) {
    if (run_batch({kItems, 7, threads}, stage, [] { return false; }) != Status::done) return {};
  }
  return out;
}

Status endless(Schedule schedule) {
  return guarded(schedule, [](InterruptCheck& interrupt) -> bool {
    while (true) interrupt.count(1000);
  });
}

}  // namespace

int main() {
  Checks checks;
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  Numbers h(4 * kItems * kElements);
  for (auto& z : h) z = {normal(random), normal(random)};

  const Numbers alone = run_kernels(h, 1);
  checks.expect(!alone.empty(), "one thread");
  std::atomic<int> agreeing{0};
  std::vector<std::thread> callers;
  for (const int threads : {2, 3, 5}) {
    callers.emplace_back([&, threads] { agreeing += run_kernels(h, threads) == alone ? 1 : 0; });
  }
  for (std::thread& caller : callers) caller.join();
  checks.expect(agreeing == 3, "the same bits from concurrent calls on 2, 3 and 5 threads");

  checks.expect(run_batch({8, 1, 4}, endless, [] { return true; }) == Status::stopped,
                "interruption");
  std::atomic<int> started{0};
  const auto one_fails = [&](Schedule s) {
    return started++ == 2 ? Status::out_of_memory : endless(s);
  };
  checks.expect(run_batch({8, 1, 4}, one_fails, [] { return false; }) == Status::out_of_memory,
                "a worker's failure reaches the caller");
  return checks.report();
}
