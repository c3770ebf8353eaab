// Solves one link, for any objective and surface. _solvers/ does the same for Python's batches.
#pragma once

#include "bdris/detail/call/ascend_link.hpp"
#include "bdris/detail/call/read_tables.hpp"
#include "bdris/detail/search/refit_power.hpp"
#include "bdris/detail/search/search.hpp"
#include "bdris/detail/siso/group_loop.hpp"
#include "bdris/detail/siso/solve_pairs.hpp"

namespace bdris::detail {

// For a least power, the options' weights are the SINRs.
struct Request {
  Aim aim;
  Options options;
  double noise_power = 1;
  bool is_siso = false;              // A power by the closed form for one antenna at each end.
  BasisFinder find_basis = nullptr;  // Its method.
  Terms terms{};                     // Of a caller's function.
};

template <class T>
class LinkCall {
 public:
  LinkCall(const Channels<T>& link, const Request& request)
      : link_(link), request_(request), options_(request.options) {
    const Index rows = link.sizes.n_rx;
    const std::vector<Index>& antennas = options_.user_antennas;
    require(options_.weights.size() == 0 || request.aim == Aim::sum_rate ||
                request.aim == Aim::least_power || (request.aim == Aim::power && !request.is_siso),
            "weights are only for a sum of rates or of powers");
    require(options_.streams == request.terms.streams, "streams are for a custom objective");
    require(antennas.empty() || request.aim == Aim::sum_rate, "user_antennas are for a sum rate");
    Index left = rows;
    for (const Index count : antennas) left = count > 0 && count <= left ? left - count : -1;
    require(antennas.empty() || left == 0, "user_antennas must add up to the rows of h_ri");
    for (Index k = 0; request.aim == Aim::least_power && k < options_.weights.size(); ++k) {
      require(!(0 < options_.weights[k] && options_.weights[k] < 1e-60),
              "an SINR is below 1e-60; for a user who needs nothing, pass 0");
    }
    check_options(options_, antennas.empty() ? rows : length(antennas));
    require(std::isfinite(request.noise_power) && request.noise_power > 0,
            "noise_power must be finite and > 0");
  }

  using Shared = std::shared_ptr<const Architecture>;

  Found<T> solve(const Shared& surface) {
    if (surface->kind != Kind::components) return solve_directly(surface);
    const bool is_exact =
        request_.is_siso && !surface->coupling && surface->searched->kind == Kind::states;
    Found<T> found = is_exact ? solve_vectors(surface->searched) : tune(*surface);
    for (Index& state : found.theta.states) state = surface->usable[state];
    found.theta.surface = surface;
    return found;
  }

 private:
  using Kind = Architecture::Kind;

  // Optima are not unique, so the ideal design is the very one that the caller would get.
  Found<T> tune(const Architecture& surface) {
    Request plain = request_;
    plain.options.restarts = 0;
    const std::vector<double> ideal =
        LinkCall(link_, plain).solve_directly(surface.ideal).theta.susceptances(surface.wires);
    return search(surface.searched, nearest_settings(surface, ideal).data());
  }

  Found<T> solve_directly(const Shared& surface) {
    if (request_.aim != Aim::power || surface->coupling) return search(surface, nullptr);
    return request_.is_siso ? solve_vectors(surface) : solve_power(surface);
  }

  // For a closed form, a wiring is its forest: that delivers all the power.
  template <class Links>
  static RestrictedProblem<Links> restricted(const Links& links, StoredTheta<T>& theta) {
    Restriction restriction = theta.surface->restriction();
    restriction.chord_count = 0;
    return {links, restriction, data_or_null(theta.values), data_or_null(theta.states)};
  }

  Found<T> solve_vectors(const Shared& surface) {
    Found<T> found{{surface, kFewModes}, RowMajor<T>(1, 1)};
    SisoProblem<T> problem{found.theta.layout(),
                           {},
                           {},
                           {},
                           options_.tx_power,
                           found.theta.modes.data(),
                           found.channel.data(),
                           &found.value,
                           &found.bound};
    link_.lend(problem);
    if (surface->kind == Kind::ideal) {
      require(GroupLoop<T>(request_.find_basis).solve(problem, 0, 1), kNotFinite);
    } else {
      const auto job = restricted(problem, found.theta);
      require(PairSolver(problem.layout, job.restriction, interrupt_).solve(job, 0, 1), kNotFinite);
    }
    return found;
  }

  Found<T> solve_power(const Shared& surface) {
    Found<T> found{{surface, kFewModes}};
    // States restart by themselves, so that more starts never give less.
    MimoProblem<T> problem =
        ascend_link(link_, options_, surface->kind == Kind::states ? 0 : options_.restarts, found);
    if (surface->kind == Kind::ideal) return found;
    problem.restarts = options_.restarts;
    const auto job = restricted(problem, found.theta);
    LinkRefit(problem.layout, problem.n_rx, problem.n_tx, job.restriction, interrupt_)
        .solve(job, 0);
    found.bound *= static_cast<T>(surface->gain * surface->gain);
    return found;
  }

  Found<T> search(const Shared& surface, const Index* rounded) {
    const BandSizes sizes = link_.sizes;
    const Aim aim = request_.aim;
    require(link_.h_ri.allFinite() && link_.h_it.allFinite() && link_.h_rt.allFinite(), kNotFinite);
    Found<T> found{{surface, sizes.most_modes()}};
    SearchProblem<T> problem{};
    problem.layout = found.theta.layout();
    problem.sizes = sizes;
    link_.lend(problem);
    problem.noise_power = {&request_.noise_power, 1, nullptr};
    problem.objective = aim;
    problem.terms = request_.terms;
    const std::vector<Index>& antennas = options_.user_antennas;
    if (!antennas.empty() && length(antennas) < sizes.n_rx)
      problem.terms = {antennas.data(), length(antennas)};
    std::vector<double> weights;  // One for each row.
    for (Index k = 0; k < options_.weights.size(); ++k)
      weights.insert(weights.end(), antennas.empty() ? 1 : antennas[k], options_.weights[k]);
    problem.weights = {data_or_null(weights), sizes.n_rx, nullptr};
    problem.tx_power = aim == Aim::least_power ? 1 : options_.tx_power;
    const double of_power = request_.is_siso ? kAscentTol : ascent_tol<T>();
    problem.tol = options_.tol.value_or(aim == Aim::power && !rounded ? of_power : kRateTol);
    problem.max_iter = most_iterations(options_, kRateMaxIter);
    problem.restarts = options_.restarts;
    problem.restriction = surface->restriction();
    if (surface->coupling) problem.impedances = *surface->coupling;
    problem.rounded = {rounded, 0, nullptr};

    found.channel.resize(sizes.tones * sizes.n_rx, sizes.n_tx);
    found.precoder.resize(sizes.tones * sizes.n_tx, sizes.columns(aim, problem.terms));
    found.combiner.resize(aim == Aim::power ? sizes.n_rx : 0);
    found.user_value.resize(aim == Aim::power || has_users(aim) ? sizes.n_rx : 0);
    problem.modes = data_or_null(found.theta.modes);
    problem.values = data_or_null(found.theta.values);
    problem.states = data_or_null(found.theta.states);
    problem.channel = found.channel.data();
    problem.precoder = found.precoder.data();
    problem.combiner = data_or_null(found.combiner);
    problem.user_value = data_or_null(found.user_value);
    problem.value = &found.value;
    problem.bound = &found.bound;
    problem.iterations = &found.iterations;
    problem.converged = &found.converged;
    require(Search(problem.layout, sizes, aim, interrupt_, problem.restriction, problem.impedances,
                   problem.terms)
                .solve(problem, 0),
            "tx_power / noise_power gives these channels an SNR above 900 dB");

    // The bound was proven for states that amplify by at most 1.
    found.bound *= static_cast<T>(std::pow(surface->gain, aim == Aim::least_power ? -2 : 2));
    for (Index k = 0, row = 0; k < length(antennas); row += antennas[k++])
      found.user_value[k] = found.user_value[row];  // A user's rate is in its first row.
    if (!antennas.empty()) found.user_value.conservativeResize(length(antennas));
    return found;
  }

  const Channels<T>& link_;
  const Request& request_;
  const Options& options_;
  InterruptCheck interrupt_;
};

}  // namespace bdris::detail
