// Solves links one by one, for any objective and surface.
#pragma once

#include "bdris/detail/search/on_blocks.hpp"
#include "bdris/detail/search/on_components.hpp"
#include "bdris/detail/search/on_states.hpp"
#include "bdris/detail/search/on_wiring.hpp"
#include "bdris/detail/search/user_order.hpp"

namespace bdris::detail {

inline std::unique_ptr<Realisation> make_realisation(const Workbench& bench) {
  switch (bench.restriction.kind) {
    case SurfaceKind::wiring: return std::make_unique<OnWiring>(bench);
    case SurfaceKind::states: return std::make_unique<OnStates>(bench);
    case SurfaceKind::components: return std::make_unique<OnComponents>(bench);
    default: return std::make_unique<OnBlocks>(bench);
  }
}

class Search {
 public:
  template <class T>
  BDRIS_COLD Search(const Job<T>& job, InterruptCheck& interrupt)
      : sizes_(job.sizes),
        link_(job.layout, sizes_, job.impedances, interrupt),
        objective_(job.objective->make(link_, job.terms)),
        search_(link_, *objective_, job.tol),
        realisation_(make_realisation(
            {link_, job.restriction, *objective_, search_, std::is_same_v<T, float>})),
        ideal_(objective_->amplitudes),
        best_(link_, job.restriction, *objective_),
        report_(sizes_, job.objective->columns(sizes_, job.terms)),
        order_(sizes_.n_rx),
        weights_(sizes_.n_rx) {}
  BDRIS_COLD ~Search() = default;

  // False if a channel holds NaN or infinity, or if the SNR is out of range.
  template <class T>
  bool solve(const Job<T>& job, Index item) {
    if (!load(job, item)) return false;
    Budget budget{job.max_iter};
    find(job.restarts, job.rounded.data ? job.rounded[item] : nullptr, budget);
    job.iterations[item] = budget.spent;
    job.converged[item] = !budget.ran_out && std::isfinite(best_.point.value);
    objective_->report(best_.channel, best_.point, report_);
    write(job, item);
    return true;
  }

 private:
  template <class T>
  bool load(const Job<T>& job, Index item) {
    constexpr bool kIsSingle = std::is_same_v<T, float>;
    order_users(job, item, order_.data(), objective_->receivers);
    if (!link_.load(job, item, order_.data())) return false;
    for (Index k = 0; k < sizes_.n_rx; ++k)
      weights_[k] = job.weights.data ? job.weights[item][order_[k]] : 1;
    search_.blocks().reduce(kIsSingle && !link_.is_coupled() ? 1e-6 : 1e-13,
                            objective_->may_absorb);
    const double noise_power = job.noise_power.data ? *job.noise_power[item] : 1;
    return objective_->begin(
        {link_.band().exponent, job.tx_power, noise_power, weights_.data(), kIsSingle});
  }

  // Sets `best_`. Each start goes all the way to the real surface.
  BDRIS_NOINLINE void find(Index restarts, const Index* rounded, Budget& budget) {
    objective_->first(budget, ideal_);
    best_.point.value = std::numeric_limits<double>::quiet_NaN();
    realisation_->offer(ideal_, {0, rounded}, budget, best_);
    const bool is_proven = objective_->is_proven() && best_.states.size() == 0;
    for (Index number = 1; number <= restarts && !is_proven && !budget.ran_out; ++number) {
      RandomGenerator random(0x9E3779B97F4A7C15U * static_cast<std::uint64_t>(number));
      search_.blocks().randomise(random, ideal_.unitaries);
      objective_->restart(number, random, budget, ideal_);
      search_.climber().climb(ideal_, search_.tol, budget);
      realisation_->offer(ideal_, {number, nullptr}, budget, best_);
    }
  }

  // In the caller's precision, and in the caller's order of the users.
  template <class T>
  void write(const Job<T>& job, Index item) {
    const auto put = [item](const auto& from, auto* to) {
      for (Index i = 0; to && i < from.size(); ++i)
        to[item * from.size() + i] = static_cast<std::decay_t<decltype(*to)>>(from.data()[i]);
    };
    put(best_.states, job.states);
    put(best_.values, job.values);
    put(best_.values, job.modes);
    job.value[item] = static_cast<T>(report_.value);
    job.bound[item] = static_cast<T>(report_.bound);
    for (Index k = 0, row = item * sizes_.n_rx; k < sizes_.n_rx; ++k) {
      if (job.user_value) job.user_value[row + order_[k]] = static_cast<T>(report_.user_values[k]);
      if (job.combiner) job.combiner[row + k] = narrow<T>(entry(report_.combiner.data(), k));
    }
    const Index columns = job.objective->columns(sizes_, job.terms);
    const bool is_by_user = job.objective->beams == ObjectiveKind::Beams::for_users;
    for_each_entry({sizes_.tones, sizes_.n_tx, columns}, [&](Index s, Index j, Index k) {
      const Index row = (item * sizes_.tones + s) * sizes_.n_tx + j;
      job.precoder[row * columns + (is_by_user ? order_[k] : k)] =
          narrow<T>(entry(report_.precoder[s][k], j));
    });
    PerSubcarrier& h = best_.channel;
    shift_exponent(h[0][0], h[sizes_.tones][0], link_.band().exponent);
    for_each_entry(sizes_, [&](Index s, Index i, Index j) {
      const Index row = (item * sizes_.tones + s) * sizes_.n_rx + order_[i];
      job.channel[row * sizes_.n_tx + j] = narrow<T>(entry(h[s][i], j));
    });
  }

  BandSizes sizes_;
  LinkViews link_;
  std::unique_ptr<Objective> objective_;
  BlockSearch search_;
  std::unique_ptr<Realisation> realisation_;
  SearchPoint ideal_;
  Answer best_;
  Report report_;
  Values<Index, kAny> order_;  // The caller's number of each row.
  Reals weights_;
};

}  // namespace bdris::detail
