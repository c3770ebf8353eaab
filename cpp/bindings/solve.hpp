// Backend.solve: reads a Problem and its Options, of _problem/problem.py, into one job. It returns
// the results by name, or None if a channel or an SNR is out of range.
#pragma once

#include <memory>

#include "eigen_solver.hpp"
#include "function.hpp"
#include "restriction.hpp"

namespace bdris::python {

inline const detail::ObjectiveKind* objective_of(const Backend& backend, py::handle name) {
  const detail::ObjectiveKind* const* kind = backend.table.objectives;
  while (*kind && !is_text(name, (*kind)->name)) ++kind;
  require(*kind != nullptr, "expected the name of an objective");
  return *kind;
}

// From the Impedances of _problem/coupling.py, or from None.
inline detail::Impedances impedances_of(py::handle object, Index n) {
  if (object.is_none()) return {};
  const py::array all = checked<double>(BDRIS_FIELD(object, "matrices"));
  require(all.size() == 6 * n * n, "expected six matrices");
  const auto at = [&](Index k) { return static_cast<const double*>(all.data()) + k * n * n; };
  return {at(0),
          at(1),
          {at(2), at(3)},
          {at(4), at(5)},
          BDRIS_FIELD(object, "z0").cast<double>(),
          BDRIS_FIELD(object, "sensitivity").cast<double>()};
}

// From counts that add up to `total`, or from None.
inline detail::Counts counts_of(py::handle object, Index total) {
  if (object.is_none()) return {};
  const py::array array = checked<Index>(object);
  const detail::Counts counts{static_cast<const Index*>(array.data()), array.size()};
  for (const Index count : counts) total = count > 0 && count <= total ? total - count : -1;
  require(total == 0, "the counts of antennas do not fit");
  return counts;
}

// The job points into the two Python objects, which must outlive this.
template <class T>
class BatchCall {
 public:
  BatchCall(const Backend& backend, py::handle problem, py::handle options)
      : problem_(problem), options_(options), tones_(py::tuple(BDRIS_FIELD(problem, "batch"))) {
    const py::object surface = BDRIS_FIELD(options, "surface");
    const py::object method = BDRIS_FIELD(options, "method");
    job_.objective = objective_of(backend, BDRIS_FIELD(options, "objective"));
    job_.layout = layout_of(BDRIS_FIELD(surface, "walk"));
    job_.restriction = restriction_of(BDRIS_FIELD(surface, "restriction"), job_.layout);
    job_.impedances = impedances_of(BDRIS_FIELD(surface, "coupling"), job_.layout.elements);
    if (is_text(method, "eig")) job_.find_basis = detail::eigen_basis_finder();
    job_.is_siso = BDRIS_FIELD(problem, "is_siso").cast<bool>();
    if (const auto axes = BDRIS_FIELD(problem, "shared").cast<int>()) read_shared(axes);
    if (!job_.is_siso) read_matrices(method);
    read_channels();
    read_tx_power(BDRIS_FIELD(options, "tx_power"));
    // A closed form reads and writes no more than it needs, which shows in a small call.
    if (job_.route() != detail::Route::closed_form) prepare_iterations();
    add_theta();
    job_.channel = job_.is_siso ? tones_.output<C>(answer_, BDRIS_NAME("channel"))
                                : tones_.output<C>(answer_, BDRIS_NAME("channel"),
                                                   {job_.sizes.n_rx, job_.sizes.n_tx});
    job_.value = surfaces().template output<T>(answer_, BDRIS_NAME("value"));
    job_.bound = surfaces().template output<T>(answer_, BDRIS_NAME("bound"));
  }

  py::object solve(const detail::Solvers<T>& solvers) {
    const int threads = function_ ? 1 : BDRIS_FIELD(options_, "threads").cast<int>();
    const py::object progress = BDRIS_FIELD(options_, "progress");
    const auto run_kernel = [&](auto kernel, const detail::Job<T>& job, Index cost, bool is_last) {
      return run(
          surfaces().items(), cost, threads,
          [&](detail::Schedule schedule) { return kernel(job, schedule); },
          is_last && !progress.is_none() ? progress.ptr() : nullptr);
    };
    if (!detail::solve_job(solvers, job_, run_kernel)) return py::none();
    if (job_.history.keep) {
      py::list each;
      for (const std::vector<double>& one : histories_)
        each.append(py::array_t<double>(static_cast<Index>(one.size()), one.data()));
      answer_["history"] = each;
    }
    return std::move(answer_);
  }

 private:
  using C = std::complex<T>;
  using Kind = detail::SurfaceKind;

  BatchShape& surfaces() { return bands_ ? *bands_ : tones_; }

  // So many of the last batch axes share a Theta.
  void read_shared(int axes) {
    bands_ = std::make_unique<BatchShape>(tones_.collapsed(axes));
    job_.sizes.tones = tones_.items_in_last(axes);
    job_.draws = BDRIS_FIELD(problem_, "draws").cast<Index>();
    require(job_.sizes.tones > 0 && job_.draws > 0 && job_.sizes.tones % job_.draws == 0,
            "expected draws and subcarriers");
  }

  void read_matrices(py::handle method) {
    job_.sizes.n_rx = BDRIS_FIELD(problem_, "n_rx").cast<Index>();
    job_.sizes.n_tx = BDRIS_FIELD(problem_, "n_tx").cast<Index>();
    require(job_.sizes.streams() > 0, "expected positive sizes");
    if (is_text(method, "alternating")) job_.method = MimoMethod::alternating;
    job_.find_beam = detail::eigen_beam_finder();
    BatchShape& batch = surfaces();
    job_.noise_power = batch.operand<double>(BDRIS_FIELD(problem_, "noise_power"), 0, 1);
    job_.weights = batch.operand<double>(BDRIS_FIELD(problem_, "weights"), 1, job_.sizes.n_rx);
    job_.terms.antennas = counts_of(BDRIS_FIELD(problem_, "antennas"), job_.sizes.n_rx);
    job_.terms.tx_antennas = counts_of(BDRIS_FIELD(problem_, "tx_antennas"), job_.sizes.n_tx);
  }

  void read_tx_power(py::handle given) {
    if (!PyFloat_Check(given.ptr())) {
      job_.tx_power = surfaces().template operand<double>(checked<double>(given), 0, 1);
      return;
    }
    tx_power_ = PyFloat_AsDouble(given.ptr());
    job_.tx_power.data = &tx_power_;
  }

  void read_channels() {
    const auto [tones, n_rx, n_tx] = job_.sizes;
    const Index n = job_.layout.elements;
    const int axes = job_.is_siso ? 0 : 1;  // Of antennas, at each end.
    job_.h_ri = tones_.operand<C>(BDRIS_FIELD(problem_, "h_ri"), 1 + axes, n_rx * n);
    job_.h_it = tones_.operand<C>(BDRIS_FIELD(problem_, "h_it"), 1 + axes, n * n_tx);
    job_.h_rt = tones_.operand<C>(BDRIS_FIELD(problem_, "h_rt"), 2 * axes, n_rx * n_tx);
    job_.h_ii = tones_.operand<std::complex<double>>(BDRIS_FIELD(problem_, "h_ii"), 2, n * n);
    if (const py::object start = BDRIS_FIELD(problem_, "start"); !start.is_none())
      read_start(start);
    if (!job_.restriction.is_discrete()) return;
    const detail::Choices& table = job_.restriction.table;
    require(table.tones == 1 || table.tones * job_.draws == tones,
            "the table does not match the band");
    job_.rounded =
        settings_of(BDRIS_FIELD(problem_, "rounded"), surfaces(), job_.restriction, job_.layout);
  }

  // Its precoder follows with the objective's columns.
  void read_start(py::handle start) {
    if (job_.restriction.is_discrete()) {
      job_.start.states = settings_of(start, surfaces(), job_.restriction, job_.layout);
    } else {
      job_.start.values =
          surfaces().template operand<double>(start, 1, job_.restriction.width(job_.layout));
    }
  }

  void prepare_iterations() {
    const detail::BandSizes sizes = job_.sizes;
    const detail::ObjectiveKind& objective = *job_.objective;
    job_.tol = BDRIS_FIELD(options_, "tol").cast<double>();
    job_.max_iter = BDRIS_FIELD(options_, "max_iter").cast<Index>();
    job_.restarts = BDRIS_FIELD(options_, "restarts").cast<Index>();
    if (objective.beams == detail::ObjectiveKind::Beams::given) {
      function_ = std::make_unique<Functions>(
          BDRIS_FIELD(problem_, "program"),
          detail::BandSizes{sizes.tones / job_.draws, sizes.n_rx, sizes.n_tx},
          BDRIS_FIELD(problem_, "is_band").cast<bool>(), job_.terms);
      job_.feasible = surfaces().template output<bool>(answer_, BDRIS_NAME("feasible"));
      job_.constraints = surfaces().template output<T>(answer_, BDRIS_NAME("constraints"),
                                                       {job_.terms.constraints()});
    }
    if (job_.restriction.kind == Kind::wiring && job_.route() == detail::Route::search) {
      const py::object wiring = BDRIS_FIELD(BDRIS_FIELD(options_, "surface"), "restriction");
      job_.restriction.wires.most_states =
          std::max<Index>(1, BDRIS_FIELD(wiring, "most_states").cast<Index>());
    }
    const Index columns = objective.columns(sizes, job_.terms);
    job_.start.precoder = surfaces().template operand<std::complex<double>>(
        BDRIS_FIELD(problem_, "start_precoder"), 1, sizes.tones * sizes.n_tx * columns);
    if (BDRIS_FIELD(options_, "history").cast<bool>()) {
      histories_.resize(static_cast<std::size_t>(surfaces().items()));
      job_.history = detail::HistorySink::into(histories_.data());
    }
    if (objective.is_power()) {
      job_.precoder = tones_.output<C>(answer_, BDRIS_NAME("precoder"), {sizes.n_tx});
      job_.combiner = tones_.output<C>(answer_, BDRIS_NAME("combiner"), {sizes.n_rx});
    } else {
      job_.precoder = tones_.output<C>(answer_, BDRIS_NAME("precoder"), {sizes.n_tx, columns});
    }
    const BatchShape& batch = surfaces();
    if (objective.has_user_values())
      job_.user_value = batch.output<T>(answer_, BDRIS_NAME("user_value"), {sizes.n_rx});
    job_.iterations = batch.output<std::int64_t>(answer_, BDRIS_NAME("iterations"));
    job_.converged = batch.output<bool>(answer_, BDRIS_NAME("converged"));
  }

  void add_theta() {
    const detail::Restriction restriction = detail::solved_restriction(job_);
    const Index modes = job_.layout.most_modes;
    require(job_.route() == detail::Route::search || job_.start.is_given()
                ? modes >= job_.sizes.most_modes()
                : modes == detail::kFewModes && restriction.kind != Kind::unitary &&
                      restriction.kind != Kind::components,
            "the surface does not suit the solver");
    const BatchShape& batch = surfaces();
    if (restriction.kind == Kind::ideal || job_.route() == detail::Route::ascent)
      job_.modes = batch.spare_output<T>(answer_, BDRIS_NAME("modes"), job_.layout.width);
    if (restriction.kind == Kind::ideal) return;
    const Index width = restriction.width(job_.layout);
    if (restriction.is_discrete()) {
      job_.states = batch.spare_output<Index>(answer_, BDRIS_NAME("settings"), width);
    } else {
      job_.values = batch.spare_output<double>(answer_, BDRIS_NAME("settings"), width);
    }
  }

  py::handle problem_, options_;
  BatchShape tones_;                   // The batch of the channels,
  std::unique_ptr<BatchShape> bands_;  // and that of Theta where it differs.
  std::unique_ptr<Functions> function_;
  double tx_power_ = 1;  // If all links share it.
  detail::Job<T> job_;
  std::vector<std::vector<double>> histories_;
  py::dict answer_;
};

inline py::object solve(const Backend& backend, py::handle problem, py::handle options) {
  return dispatch(backend, BDRIS_FIELD(problem, "h_ri"), [&](const auto& kernels, auto zero) {
    return BatchCall<decltype(zero)>(backend, problem, options).solve(kernels.solvers);
  });
}

}  // namespace bdris::python
