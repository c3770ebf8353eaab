// The threaded batch code with the real kernels, for ThreadSanitizer.
#include <algorithm>
#include <array>
#include <atomic>
#include <random>
#include <thread>
#include <vector>

#include "bdris/detail/simd/threads.hpp"
#include "check.hpp"
#include "kernels.hpp"

namespace {

using namespace bdris::detail;
using Numbers = std::vector<std::complex<double>>;

constexpr Index kItems = 203;
constexpr Index kElements = 16;
constexpr Run kRun{4, 4};
constexpr Layout kLayout{&kRun, 1, nullptr, kElements, 4 * record_length(4)};

// Everything that the kernels write, or nothing if one of them fails.
Numbers run_kernels(const Numbers& h, int threads) {
  const auto& kernels = kKernels.full;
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
  Job<double> siso{kLayout, {}, {}, {}, 1, row, column};
  siso.modes = modes.data();
  siso.channel = small;
  siso.value = powers.data();
  siso.bound = powers.data() + kItems;
  Job<double> mimo = siso;
  mimo.sizes = {1, 2, 2};
  mimo.h_ri = r;
  mimo.h_it = x;
  mimo.tol = 1e-7;
  mimo.max_iter = 100000;
  mimo.precoder = small + kItems;
  mimo.combiner = small + 3 * kItems;
  mimo.channel = small + 5 * kItems;
  mimo.iterations = iterations.data();
  mimo.converged = converged.data();
  Job<double> rates = mimo;
  rates.layout = kLayout.with_modes(8);
  rates.objective = &kSumRate;
  rates.combiner = nullptr;
  rates.channel = small + 9 * kItems;
  rates.precoder = small + 13 * kItems;
  const auto runs = [threads](Index items, const Team::Kernel& kernel) {
    return Team::run({items, 7, threads}, kernel, [](Index) { return false; }) == Status::done;
  };
  const std::vector<Team::Kernel> stages{
      [&](Schedule s) { return kernels.solvers.siso(siso, s); },
      [&](Schedule s) {
        return kernels.expand({kLayout, modes.data(), out.data(), false, false}, s);
      },
      [&](Schedule s) {
        return kernels.apply({kLayout, {modes.data(), kLayout.width, nullptr}, column, applied}, s);
      },
      [&](Schedule s) { return kernels.solvers.ascent(mimo, s); },
      [&](Schedule s) { return kernels.solvers.search(rates, s); }};
  for (const auto& stage : stages) {
    if (!runs(kItems, stage)) return {};
  }
  rates.restarts = 7;  // The threads share the starts of the first links.
  if (!runs(5, stages.back())) return {};
  return out;
}

// One link whose loops are long enough to be shared. Returns its channel, or nothing on a failure.
Numbers run_one_link(const Numbers& h, const ObjectiveKind& objective, BandSizes sizes, Run run,
                     int threads) {
  const Index n = run.size * run.count;
  const Index modes = objective.is_power() ? kFewModes : sizes.most_modes();
  Job<double> job{Layout{&run, 1, nullptr, n, 0}.with_modes(modes), {}, {}, sizes};
  // The subcarriers take turns among three channels, so that few give the others.
  std::vector<Index> turns(sizes.tones);
  for (Index s = 0; s < sizes.tones; ++s) turns[s] = s % 3;
  job.h_ri = {h.data(), sizes.n_rx * n, turns.data()};
  job.h_it = {h.data() + 3 * sizes.n_rx * n, n * sizes.n_tx, turns.data()};
  job.objective = &objective;
  job.tol = 1e-7;
  job.max_iter = objective.is_power() ? 200 : 12;
  std::vector<double> reals(job.layout.width + 2);
  Numbers channel(sizes.tones * sizes.n_rx * sizes.n_tx);
  Numbers beams(2 * channel.size());
  std::int64_t iterations = 0;
  bool converged = false;
  job.value = reals.data();
  job.bound = reals.data() + 1;
  job.modes = reals.data() + 2;
  job.channel = channel.data();
  job.precoder = beams.data();
  job.combiner = objective.is_power() ? beams.data() + channel.size() : nullptr;
  job.iterations = &iterations;
  job.converged = &converged;
  const auto& solvers = kKernels.full.solvers;
  const auto kernel = [&](Schedule s) {
    return (objective.is_power() ? solvers.ascent : solvers.search)(job, s);
  };
  const Status status = Team::run({1, 1, threads}, kernel, [](Index) { return false; });
  return status == Status::done ? channel : Numbers();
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
  Numbers h(1 << 17);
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

  const auto check_link = [&](const ObjectiveKind& objective, BandSizes sizes, Run run) {
    const Numbers channel = run_one_link(h, objective, sizes, run, 1);
    checks.expect(!channel.empty() && run_one_link(h, objective, sizes, run, 2) == channel &&
                      run_one_link(h, objective, sizes, run, 3) == channel,
                  "the same bits from the loops of one link on 2 and 3 threads");
  };
  check_link(kSumRate, {1, 30, 61}, {190, 1});
  check_link(kSumRate, {70, 4, 6}, {4, 12});
  check_link(kCapacity, {150, 4, 6}, {4, 50});
  check_link(kPower, {1, 3, 270}, {2, 140});

  checks.expect(Team::run({8, 1, 4}, endless, [](Index) { return true; }) == Status::stopped,
                "interruption");
  std::atomic<int> started{0};
  const auto one_fails = [&](Schedule s) {
    return started++ == 2 ? Status::out_of_memory : endless(s);
  };
  checks.expect(
      Team::run({8, 1, 4}, one_fails, [](Index) { return false; }) == Status::out_of_memory,
      "a worker's failure reaches the caller");
  return checks.report();
}
