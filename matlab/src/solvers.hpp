// The solvers: their options, their fields, and one call for each link of a batch.
#pragma once

#include <atomic>

#include "bdris/detail/batch/kernels.hpp"
#include "bdris/detail/call/solve_link.hpp"
#include "bdris/detail/objective/all.hpp"
#include "bdris/detail/siso/eigendecomposition.hpp"
#include "fields.hpp"
#include "handle.hpp"
#include "rounds.hpp"
#include "start.hpp"
#include "surface.hpp"

namespace bdris::matlab {

struct Solver {
  [[nodiscard]] bool is_siso() const { return name == "solve_siso"; }
  [[nodiscard]] bool takes(const char* option) const {
    return std::find(options.begin(), options.end(), option) != options.end();
  }

  std::string name;
  const detail::ObjectiveKind* objective;
  Names options;  // Beside those of all.
  Names fields;   // Between Theta and those of the search.
};

// Null if there is none of this name.
inline const Solver* find_solver(const std::string& name) {
  // clang-format off
  static const std::vector<Solver> kSolvers{
    {"solve_siso", &detail::kPower, {"TxPower", "Threads", "Method", "MaxIter"},
     {"channel", "power", "upper_bound"}},
    {"solve_miso", &detail::kPower, {"TxPower", "Threads", "Method", "Tol", "MaxIter"},
     {"precoder", "channel", "power", "upper_bound"}},
    {"solve_mimo", &detail::kPower, {"TxPower", "Threads", "Method", "Tol", "MaxIter"},
     {"precoder", "combiner", "channel", "power", "upper_bound"}},
    {"solve_multiuser", &detail::kPower, {"TxPower", "Threads", "Method", "Tol", "MaxIter", "Weights"},
     {"precoder", "channel", "user_power", "power", "upper_bound"}},
    {"solve_capacity", &detail::kCapacity,
     {"TxPower", "Threads", "Tol", "MaxIter", "NoisePower", "TxAntennas"},
     {"channel", "precoder", "rate", "upper_bound"}},
    {"solve_sum_rate", &detail::kSumRate,
     {"TxPower", "Threads", "Tol", "MaxIter", "NoisePower", "Weights", "UserAntennas",
      "TxAntennas"},
     {"channel", "precoder", "user_rate", "rate", "upper_bound"}},
    {"solve_max_min_rate", &detail::kMaxMinRate,
     {"TxPower", "Threads", "Tol", "MaxIter", "NoisePower", "TxAntennas"},
     {"channel", "precoder", "user_rate", "rate", "upper_bound"}},
    {"solve_min_power", &detail::kMinPower, {"Threads", "Tol", "MaxIter", "NoisePower", "Sinr"},
     {"channel", "precoder", "user_rate", "tx_power", "lower_bound", "feasible"}},
    {"solve_custom", &detail::kCustom,
     {"TxPower", "Threads", "Tol", "MaxIter", "Objective", "Constraints", "Gradient",
      "Streams", "TxAntennas", "PrecoderMask", "FullPower"},
     {"channel", "precoder", "value"}}};
  // clang-format on
  for (const Solver& solver : kSolvers) {
    if (solver.name == name) return &solver;
  }
  return nullptr;
}

// One count for all, or one for each. They make up the `total` of what `axis` names.
inline Dims read_counts(const Options& options, const std::string& name, Index total,
                        const char* axis) {
  const std::optional<Input> given = options.list(name);
  if (!given) return {};
  Dims counts = given->whole_numbers(1, total);
  if (counts.size() == 1) counts.resize(total / counts[0], Index{counts[0]});
  if (std::accumulate(counts.begin(), counts.end(), Index{0}) != total) {
    throw Failure(kOption, name + " must divide the " + std::to_string(total) + axis +
                               ", or be counts that add up to them");
  }
  return counts;
}

// What all links share.
inline detail::Request read_request(const Solver& solver, const Options& options,
                                    detail::BandSizes sizes) {
  detail::Request request{solver.objective, {}, 1, solver.is_siso()};
  bdris::Options& own = request.options;
  own.full_power = options.flag("FullPower", true);
  own.restarts = options.whole("Restarts", 0, 0);
  own.tol = options.number("Tol");
  if (const Index most = options.whole("MaxIter", 1, 0)) own.max_iter = most;
  own.history = options.flag("History");
  own.streams = options.whole("Streams", 1, 0);
  if (!solver.is_siso()) {
    own.method = static_cast<MimoMethod>(options.choice("Method", {"ascent", "alternating"}));
  } else if (options.choice("Method", {"givens", "eig"}) == 1) {
    request.find_basis = detail::basis_by_eigendecomposition;
  }
  own.user_antennas = read_counts(options, "UserAntennas", sizes.n_rx, " rows of hRI");
  own.tx_antennas = read_counts(options, "TxAntennas", sizes.n_tx, " columns of hIT");
  if (const std::optional<Input> mask = options.array("PrecoderMask")) {
    mask->require_each(kOption, "true or false", is_flag);
    own.precoder_mask.resize(mask->rows(), mask->count() / std::max<Index>(mask->rows(), 1));
    for (Index i = 0; i < mask->count(); ++i) own.precoder_mask(i) = (*mask)[i] == 1.0;
  }
  return request;
}

// One number for all links goes straight into their request.
inline std::optional<Pages> read_tx_power(const Options& options, Links& links,
                                          detail::Request& shared) {
  const std::optional<Input> given = options.array("TxPower");
  if (!given) return {};
  given->require_each(kOption, "finite, and 0 or more", [](auto z) { return z.real() >= 0; });
  if (given->count() != 1) return links.add_numbers(*given);
  shared.options.tx_power = (*given)[0].real();
  return {};
}

inline std::optional<Pages> read_noise(const Solver& solver, const Options& options, Links& links) {
  if (!solver.takes("NoisePower")) return {};
  const std::optional<Input> given = options.array("NoisePower");
  if (!given) throw Failure(kOption, "a rate needs 'NoisePower', in the unit of the power sent");
  given->require_each(kOption, "finite and positive, in the unit of TxPower and not in dB",
                      [](auto z) { return z.real() > 0; });
  return links.add_numbers(*given);
}

// The weights, or the SINRs, of which all users may share one.
inline std::optional<Pages> read_by_user(const Solver& solver, const Options& options, Index users,
                                         Links& links) {
  const bool is_sinr = solver.takes("Sinr");
  const std::optional<Input> given = options.array(is_sinr ? "Sinr" : "Weights");
  if (!given && is_sinr) throw Failure(kOption, "the least power needs 'Sinr', as a ratio");
  if (!given) return {};
  given->require_each(
      kOption,
      is_sinr ? "finite, and 0 or more, as a ratio and not in dB" : "finite, and 0 or more",
      [](auto z) { return z.real() >= 0; });
  return links.add_columns(*given, is_sinr && given->count() == 1 ? 1 : users);
}

// The result, and how many of its links did not converge.
template <class T>
std::pair<mxArray*, Index> solve_batch(const Solver& solver, const Options& options, Links& links) {
  const detail::BandSizes sizes = links.sizes();
  const bool is_miso = solver.name == "solve_miso";
  if (is_miso && sizes.n_rx > 1)
    throw Failure(kShape, links.h_ri.input.described() + ", but must be 1xN, with any batch last");
  detail::Request shared = read_request(solver, options, sizes);
  shared.options.draws = links.draws;
  if (!links.has_surface && options.value("Coupling"))
    throw Failure(kOption, detail::kCouplingWithoutSurface);
  const auto surface = links.has_surface ? read_surface(options, links, *solver.objective)
                                         : detail::ideal_surface(1, 0);
  const Dims& antennas = shared.options.user_antennas;
  const Index users = antennas.empty() ? sizes.n_rx : detail::length(antennas);
  const std::optional<Pages> noise = read_noise(solver, options, links);
  const std::optional<Pages> tx_power = read_tx_power(options, links, shared);
  const std::optional<Pages> by_user = read_by_user(solver, options, users, links);
  const Index streams = shared.terms.streams = shared.options.streams;
  const Dims beams(solver.objective->is_power() ? 0 : 1,
                   solver.objective->columns(sizes, shared.terms));
  const std::optional<Start> start = Start::read(options, links, beams.empty() ? 0 : beams[0]);
  std::optional<detail::Program> program;
  if (solver.takes("Objective"))
    program.emplace(read_program(options, detail::of_one_draw(sizes, links.draws), streams));

  Fields<T> fields(links, surface, options);
  for (const std::string& name : solver.fields) fields.add(name, beams, users);
  if (!solver.is_siso()) fields.add("iterations");
  fields.add("converged");
  if (program) fields.add("feasible");
  if (program)
    fields.add_list("constraints", 0, [](const auto& found) { return found.constraints; });
  if (shared.options.history)
    fields.add_list("history", 1, [](const auto& found) { return found.history; });
  if (links.has_surface) fields.add_settings(options.value("Wiring") != nullptr);

  std::atomic<Index> unconverged{0};
  const auto solve = [&](Index link, const detail::Request& request, detail::Schedule schedule) {
    auto found =
        detail::LinkCall<T>(detail::kSolvers<T>, links.channels<T>(link), request, schedule)
            .solve(surface);
    for (Index s = 0; is_miso && s < sizes.tones; ++s)
      found.precoder.middleRows(s * sizes.n_tx, sizes.n_tx) *= found.combiner[s];
    if (!found.converged) ++unconverged;
    fields.put(link, found);
  };
  const auto ask = [&](Index link, detail::Schedule schedule) {
    if (!noise && !tx_power && !by_user && !start && !program && !links.h_ii)
      return solve(link, shared, schedule);
    detail::Request request = shared;
    if (start) start->put(links, link, request.options);
    if (links.h_ii)
      detail::unstack(links.read<double>(*links.h_ii, link), sizes.tones, request.options.h_ii);
    if (noise) request.noise_power = links.number(*noise, link).real();
    if (tx_power) request.options.tx_power = links.number(*tx_power, link).real();
    if (by_user) request.options.weights.resize(users);
    for (Index k = 0; by_user && k < users; ++k)
      request.options.weights[k] = links.number(*by_user, link, k % by_user->rows).real();
    if (!program) return solve(link, request, schedule);
    program->run([&](const detail::Terms& terms) {
      request.terms = terms;
      solve(link, request, schedule);
    });
  };
  try {
    const bool may_be_small = solver.objective->is_power() && shared.options.restarts == 0 &&
                              !links.h_ii && sizes.tones == 1 &&
                              std::max(sizes.n_rx, sizes.n_tx) < detail::kMany;
    for_each_link(count_of(links.batch()), program ? 1 : options.whole("Threads", 1, 0),
                  may_be_small, ask);
    if (program) program->require_some_use();
  } catch (const std::invalid_argument& refusal) {
    links.require_finite();  // The solvers notice for free; only then is the place looked up.
    throw Failure(kValue, refusal);
  }
  return {fields.finish(), unconverged};
}

}  // namespace bdris::matlab
