// Solves links one by one, for any objective and surface.
#pragma once

#include <thread>

#include "bdris/detail/search/mean.hpp"
#include "bdris/detail/search/on_blocks.hpp"
#include "bdris/detail/search/on_components.hpp"
#include "bdris/detail/search/on_states.hpp"
#include "bdris/detail/search/on_wiring.hpp"
#include "bdris/detail/search/tournament.hpp"
#include "bdris/detail/search/user_order.hpp"
#include "bdris/detail/simd/schedule.hpp"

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
  // For the links that have the h_ii of this one.
  template <class T>
  BDRIS_COLD Search(const Job<T>& job, Index item, InterruptCheck& interrupt)
      : sizes_(job.sizes),
        link_(job.layout, sizes_, interrupt, job.impedances, Echo(job, item, interrupt)),
        objective_(job.parts() > 1
                       ? Mean::make(link_, *job.objective, job.terms, job.parts(), job.tol)
                       : job.objective->make(link_, job.terms)),
        search_(link_, *objective_, job.tol, job.history.keep != nullptr),
        realisation_(make_realisation(
            {link_, by_layer(job.restriction), *objective_, search_, std::is_same_v<T, float>})),
        ideal_(objective_->amplitudes),
        winner_(ideal_),
        answer_(link_, job.restriction, *objective_),
        best_(answer_),
        report_(sizes_, job.objective->columns(sizes_, job.terms)),
        given_precoder_(report_.precoder),
        order_(sizes_.n_rx),
        weights_(sizes_.n_rx) {}
  BDRIS_COLD ~Search() = default;

  template <class T>
  [[nodiscard]] bool serves(const Job<T>& job, Index item) const {
    return link_.echo.serves(job, item);
  }

  // False if a channel holds NaN or infinity, or if the SNR or the echo is out of range.
  template <class T>
  bool solve(const Job<T>& job, Index item, const Schedule& schedule) {
    if (!load(job, item)) return false;
    const Budget total = find(job, item, schedule);
    job.iterations[item] = total.spent;
    job.converged[item] = !total.ran_out && std::isfinite(best_.point.value);
    for (double& value : best_.point.history) value = objective_->in_units(value);
    job.history.put(item, best_.point.history);
    objective_->forget();
    objective_->report(best_.channel, best_.point, report_);
    write(job, item);
    return true;
  }

 private:
  // If the table or the echo differs between subcarriers, the table repeats for all of them.
  BDRIS_COLD Restriction by_layer(Restriction restriction) {
    Choices& table = restriction.table;
    if (table.tones == sizes_.tones || std::max(table.tones, link_.layers()) == 1)
      return restriction;
    const Index size = restriction.kind == SurfaceKind::states ? link_.layout.runs[0].size : 1;
    const Index each = table.tones * size * size;
    for_each_entry({1, table.count, sizes_.tones / table.tones}, [&](Index, Index q, Index) {
      entries_.insert(entries_.end(), table.entries + q * each, table.entries + (q + 1) * each);
    });
    table = {entries_.data(), table.count, sizes_.tones};
    return restriction;
  }

  template <class T>
  bool load(const Job<T>& job, Index item) {
    constexpr bool kIsSingle = std::is_same_v<T, float>;
    order_users(job, item, order_.data(), objective_->receivers);
    if (!link_.load(job, item, order_.data())) return false;
    for (Index k = 0; k < sizes_.n_rx; ++k)
      weights_[k] = job.weights.data ? job.weights[item][order_[k]] : 1;
    search_.blocks().reduce(kIsSingle && link_.is_linear() ? kSingleAccuracy : kDoubleAccuracy,
                            objective_->may_absorb);
    const double noise_power = job.noise_power.data ? *job.noise_power[item] : 1;
    const PerSubcarrier* precoder = nullptr;
    if (job.start.precoder.data) {
      for_each_weight(job, given_precoder_, [&](Index place, Entries* row, Index j) {
        set_entry(row, j, widen(job.start.precoder[item][place]));
      });
      precoder = &given_precoder_;
    }
    return objective_->begin({link_.band().exponent, job.tx_power_of(item), noise_power,
                              weights_.data(), precoder, kIsSingle});
  }

  // NOLINTBEGIN(misc-no-recursion): a diagonal surface contains no other, and a part has no parts.

  // Leaves the answer in `best_`, and returns what that took.
  template <class T>
  Budget find(const Job<T>& job, Index item, const Schedule& schedule) {
    const bool is_proven = objective_->is_proven() && !job.restriction.is_discrete();
    // Settings that are rounded come from ideal blocks that have had their random starts. But they
    // do not bring the schedule that those found.
    Tournament starts(job.max_iter,
                      job.rounded.data && !objective_->has_schedules ? 0 : kMostStarts,
                      is_proven ? 0 : job.restarts, job.start.is_given(), winner_, best_);
    while (!(schedule.threads > 1 && starts.needs_help()) && work(job, item, starts)) continue;
    if (schedule.threads > 1 && starts.needs_help()) share(job, item, starts, schedule);
    return starts.total;
  }

  // Solves the diagonal surface that this one contains, and starts from that, unless its bound
  // shows that it is behind.
  template <class T>
  BDRIS_COLD void offer_diagonal(Job<T> job, Index item, Budget& budget) {
    const Index n = job.layout.elements;
    if (job.restriction.is_discrete() || link_.band().groups() == n || budget.ran_out) return;
    singles_ = {1, n};
    // In the caller's order it finds what the caller would. Impedances are in the layout's.
    const Index* const order = job.layout.order;
    const bool has_impedances = job.impedances.real != nullptr;
    job.layout = Layout{&singles_, 1, has_impedances ? order : nullptr, n, 0}.with_modes(
        sizes_.most_modes());
    job.restriction = {};
    job.history = {};
    job.restarts = 0;
    job.max_iter = budget.limit - budget.spent;
    Values<double, kAny>& roots = diagonal_roots_;
    roots.resize(has_impedances ? 2 * n * n : 0);
    for (Index k = 0; k < roots.size() / 2; k += n + 1)
      roots[n * n + k] = 1 / (roots[k] = std::sqrt(job.impedances.real[k]));
    if (has_impedances) job.impedances.groups = {roots.data(), roots.data() + n * n};
    if (!diagonal_) diagonal_ = std::make_unique<Search>(job, item, link_.band().interrupt);
    if (!diagonal_->load(job, item)) return;
    const double bound = diagonal_->objective_->in_units(diagonal_->objective_->bound());
    const double ours = objective_->in_units(answer_.point.value);
    if (job.objective->is_minimised ? ours < bound * (1 + kClearWin)
                                    : ours > bound * (1 - kClearWin))
      return;
    const Budget taken = diagonal_->find(job, item, {});
    budget.spent += taken.spent;
    budget.ran_out = taken.ran_out;
    const Values<double, kAny> found = diagonal_->best_.values;
    for (Index e = 0; order && !has_impedances && e < n; ++e)
      std::copy_n(found.data() + 2 * order[e], 2, &diagonal_->best_.values[2 * e]);
    realisation_->offer_diagonal(diagonal_->best_, budget, answer_);
  }

  // Leaves in `ideal_` the blocks that are best for the first part of a mean. Beside a step for all
  // parts its steps are cheap, so they do not count.
  template <class T>
  BDRIS_COLD void solve_first_part(Job<T> job, Index item) {
    for (auto* const h : {&job.h_ri, &job.h_it, &job.h_rt}) *h = h->from(item * sizes_.tones);
    for (auto* const own : {&job.tx_power, &job.noise_power, &job.weights}) *own = own->from(item);
    job.h_ii = job.h_ii.from(item * sizes_.tones);
    job.sizes.tones /= job.parts();
    job.draws = 1;
    job.layout = job.layout.with_modes(job.sizes.most_modes());
    job.restriction = {};
    job.rounded = {};
    job.history = {};
    job.restarts = 0;
    job.tol = search_.rough;
    Search first(job, 0, link_.band().interrupt);
    if (first.load(job, 0)) first.find(job, 0, {});
    StoredChannel stored(first.link_, {});
    stored.take(first.best_.values.data());
    search_.fit([&](const AnyRows& x) { return stored.scattered(x); }, ideal_);
  }

  // Each helper reads the link for itself.
  template <class T>
  BDRIS_COLD void share(const Job<T>& job, Index item, Tournament& starts,
                        const Schedule& schedule) {
    auto help = [&](Schedule own) {
      return guarded(own, [&](InterruptCheck& interrupt) {
        const auto helper =
            own.is_caller ? nullptr : std::make_unique<Search>(job, item, interrupt);
        if (helper) helper->load(job, item);
        while ((helper ? *helper : *this).work(job, item, starts)) {
          if (own.should_stop(own.context)) throw Stopped{};
        }
        return true;
      });
    };
    const auto call = [](void* data, Schedule own) {
      return (*static_cast<decltype(help)*>(data))(own);
    };
    unguarded(schedule.share(schedule, call, &help));
  }

  // Runs the next task. False if none is left for this thread.
  template <class T>
  bool work(const Job<T>& job, Index item, Tournament& starts) {
    using Kind = Tournament::Task::Kind;
    Tournament::Task task = starts.take();
    objective_->forget();
    if (task.kind == Kind::wait) {
      std::this_thread::sleep_for(std::chrono::microseconds(20));
    } else if (task.kind == Kind::ideal) {
      if (task.number == 0 && job.parts() > 1) solve_first_part(job, item);
      task.outcome = search_.start(task.number, task.rival, task.budget, ideal_);
      starts.hand_in(task, ideal_);
    } else if (task.kind == Kind::whole) {
      const auto own = [item](const auto& all) { return all.data ? all[item] : nullptr; };
      answer_.point.value = std::numeric_limits<double>::quiet_NaN();
      if (task.number == 0 && job.start.is_given()) {
        realisation_->resume(own(job.start.values), own(job.start.states), task.budget, answer_);
      } else {
        task.number == 0 ? std::swap(ideal_, starts.winner)
                         : search_.restart(task.number, task.budget, ideal_);
        realisation_->offer(ideal_, {task.number, task.number == 0 ? own(job.rounded) : nullptr},
                            task.budget, answer_);
        const bool is_wired = job.restriction.kind == SurfaceKind::wiring;
        if (task.number == 0 && (starts.disagree() || (is_wired && !objective_->is_proven())))
          offer_diagonal(job, item, task.budget);
        if (task.number == 0) realisation_->conclude(task.budget, answer_);
      }
      starts.hand_in(task, answer_, *objective_);
    }
    return task.kind != Kind::none;
  }

  // NOLINTEND(misc-no-recursion)

  // Visits a precoder's entries, with the place of each in the caller's array.
  template <class T, class Visit>
  void for_each_weight(const Job<T>& job, PerSubcarrier& precoder, const Visit& visit) {
    const Index columns = job.objective->columns(sizes_, job.terms);
    const bool is_by_user = job.objective->beams == ObjectiveKind::Beams::for_users;
    for_each_entry({sizes_.tones, sizes_.n_tx, columns}, [&](Index s, Index j, Index k) {
      visit((s * sizes_.n_tx + j) * columns + (is_by_user ? order_[k] : k), precoder[s][k], j);
    });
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
    put(report_.constraints, job.constraints);
    if (job.feasible) job.feasible[item] = report_.is_feasible;
    job.value[item] = static_cast<T>(report_.value);
    job.bound[item] = static_cast<T>(report_.bound);
    for (Index k = 0; job.user_value && k < sizes_.n_rx; ++k)
      job.user_value[item * sizes_.n_rx + order_[k]] = static_cast<T>(report_.user_values[k]);
    for (Index k = 0, all = sizes_.tones * sizes_.n_rx; job.combiner && k < all; ++k) {
      job.combiner[item * all + k] =
          narrow<T>(entry(report_.combiner[k / sizes_.n_rx][0], k % sizes_.n_rx));
    }
    const Index weights = sizes_.tones * sizes_.n_tx * job.objective->columns(sizes_, job.terms);
    for_each_weight(job, report_.precoder, [&](Index place, const Entries* row, Index j) {
      job.precoder[item * weights + place] = narrow<T>(entry(row, j));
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
  std::vector<std::complex<double>> entries_;  // Of a table that repeats.
  std::unique_ptr<Objective> objective_;
  BlockSearch search_;
  std::unique_ptr<Realisation> realisation_;
  SearchPoint ideal_, winner_;  // Of this thread's task, and the best so far.
  Answer answer_, best_;
  Report report_;
  PerSubcarrier given_precoder_;
  Values<Index, kAny> order_;  // The caller's number of each row.
  Reals weights_;
  std::unique_ptr<Search> diagonal_;  // Made when first needed. It points into the next two.
  Run singles_{};
  Values<double, kAny> diagonal_roots_{0};
};

}  // namespace bdris::detail
