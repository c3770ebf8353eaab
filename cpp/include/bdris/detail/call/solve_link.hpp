// Solves one link, for any objective and surface: checks the options, and fills a job.
#pragma once

#include "bdris/detail/batch/solve.hpp"
#include "bdris/detail/call/link.hpp"
#include "bdris/detail/call/read_start.hpp"
#include "bdris/detail/call/read_tables.hpp"
#include "bdris/detail/design/echo.hpp"
#include "bdris/detail/mimo/defaults.hpp"
#include "bdris/detail/mimo/singular_vector.hpp"
#include "bdris/options.hpp"

namespace bdris::detail {

// Where the objective has targets, they are the options' weights.
struct Request {
  const ObjectiveKind* objective;
  Options options;
  double noise_power = 1;
  bool is_siso = false;              // A power by the closed form for one antenna at each end.
  BasisFinder find_basis = nullptr;  // Its method.
  Terms terms{};                     // Of a caller's function.
};

template <class T>
class LinkCall {
 public:
  LinkCall(const Solvers<T>& solvers, const Channels<T>& link, const Request& request,
           Schedule schedule = {})
      : solvers_(solvers),
        link_(link),
        request_(request),
        options_(request.options),
        objective_(*request.objective),
        schedule_(schedule) {
    const Index rows = link.sizes.n_rx;
    const std::vector<Index>& antennas = options_.user_antennas;
    const Eigen::VectorXd& weights = options_.weights;
    const bool is_sum = objective_.takes_weights && !objective_.is_minimised;
    require(weights.size() == 0 || (objective_.takes_weights && !request.is_siso),
            "weights are only for a sum of rates or of powers");
    require(options_.streams == request.terms.streams, "streams are for a custom objective");
    require(antennas.empty() || (is_sum && !objective_.is_power()),
            "user_antennas are for a sum rate");
    require(add_up(antennas, rows), "user_antennas must add up to the rows of h_ri");
    read_limits();
    read_echo();
    require(
        weights.size() == 0 || (weights.size() == (antennas.empty() ? rows : length(antennas)) &&
                                weights.allFinite() && weights.minCoeff() >= 0),
        "weights and SINRs must be finite and >= 0, with one for each user");
    require(is_sum || !(0 < weights.array() && weights.array() < 1e-60).any(),
            "an SINR is below 1e-60; for a user who needs nothing, pass 0");
    require_tx_power(options_.tx_power);
    require(options_.tol.value_or(0) >= 0 && options_.max_iter.value_or(1) > 0,
            "tol must be >= 0, and max_iter positive");
    require(options_.restarts >= 0, "restarts must be >= 0");
    require(std::isfinite(request.noise_power) && request.noise_power > 0,
            "noise_power must be finite and > 0");
    for (Index k = 0; k < weights.size(); ++k)
      weights_.insert(weights_.end(), antennas.empty() ? 1 : antennas[k], weights[k]);
    if (link.has_surface) start_ = options_.start;
    if (options_.start_precoder.empty()) return;
    if (!link.has_surface) start_ = Matrix<double>::Ones(1, 1);
    const char* const shape =
        "start_precoder needs a start, and must be finite, in the shape of the result's precoder";
    require(start_.size() > 0 && length(options_.start_precoder) == link.sizes.tones, shape);
    start_precoder_ = stacked(options_.start_precoder.data(), link.sizes.tones, link.sizes.n_tx,
                              objective_.columns(link.sizes, request.terms), shape);
    require(start_precoder_.allFinite(), shape);
  }

  using Shared = std::shared_ptr<const Architecture>;

  // Real components never fall below the ideal design, rounded to them. Optima are not unique, so
  // that is the very one that the caller would get.
  Found<T> solve(const Shared& surface) {
    require(!surface->coupling || options_.h_ii.empty(),
            "give h_ii or a coupling, not both: each says how the elements hear each other");
    if (surface->kind != SurfaceKind::components) return run(surface, options_.restarts, {});
    std::vector<Index> rounded;
    const bool is_exact = request_.is_siso && surface->is_linear && link_.sizes.tones == 1 &&
                          surface->searched->kind == SurfaceKind::states;
    if (!is_exact && start_.size() == 0) {
      rounded =
          nearest_settings(*surface, run(surface->ideal, 0, {}).theta.susceptances(surface->wires));
    }
    const Architecture& searched = *surface->searched;
    const Index choices = length(surface->usable);
    Found<T> found =
        run(surface->searched, options_.restarts, states_of(searched, choices, rounded));
    found.theta.states = settings_of(searched, choices, found.theta.states);
    for (Index& state : found.theta.states) state = surface->usable[state];
    found.theta.surface = surface;
    return found;
  }

 private:
  static bool add_up(const std::vector<Index>& counts, Index left) {
    for (const Index count : counts) left = count > 0 && count <= left ? left - count : -1;
    return counts.empty() || left == 0;
  }

  void read_limits() {
    const bool is_rate = !objective_.is_power() && !objective_.is_minimised;
    const Index streams = options_.streams;
    require(options_.tx_antennas.empty() || (is_rate && (streams > 0 || !request_.terms.function)),
            "tx_antennas are for a rate, or for a custom objective with streams");
    require(add_up(options_.tx_antennas, link_.sizes.n_tx),
            "tx_antennas must add up to the columns of h_it");
    require(options_.full_power || streams > 0,
            "full_power is for a custom objective with streams");
    mask_ = options_.precoder_mask.transpose();
    require(mask_.size() == 0 ||
                (mask_.rows() == streams && mask_.cols() == link_.sizes.n_tx && mask_.any()),
            "precoder_mask must be Nt x streams, and true somewhere");
  }

  void read_echo() {
    const Index n = link_.elements();
    const Index count = length(options_.h_ii);
    of_one_draw(link_.sizes, options_.draws);
    if (!link_.has_surface) return;
    const char* const shape = "h_ii must hold one N x N matrix, or one for each of h_ri's";
    require(count <= 1 || count == link_.sizes.tones, shape);
    h_ii_ = stacked(options_.h_ii.data(), count, n, n, shape);
    require(h_ii_.allFinite(), "h_ii must be finite");
    if (!has_echo(options_.h_ii)) h_ii_.resize(0, 0);
  }

  Found<T> run(const Shared& surface, Index restarts, const std::vector<Index>& rounded) {
    Job<T> job = job_for(*surface);
    job.rounded = {data_or_null(rounded), 0, nullptr};
    std::optional<StoredTheta<double>> start;
    if (start_.size() > 0) {
      start = StartReader::read(start_, surface, job.sizes.most_modes());
      job.start.values.data = data_or_null(start->modes.empty() ? start->values : start->modes);
      job.start.states.data = data_or_null(start->states);
      job.start.precoder.data = data_or_null(start_precoder_);
    }
    set_limits(restarts, job);
    const Index modes = start ? start->most_modes : job.sizes.most_modes();
    const bool is_searched = job.route() == Route::search || (start && !job.is_siso);
    Found<T> found{{surface, is_searched ? modes : kFewModes}};
    found.theta.is_absent = !link_.has_surface;
    lend(found, job);
    const auto run_kernel = [&](auto kernel, const Job<T>& own, Index /*cost*/, bool /*is_last*/) {
      return unguarded(kernel(own, schedule_));
    };
    if (!solve_job(solvers_, job, run_kernel)) {
      require(link_.h_ri.allFinite() && link_.h_it.allFinite() && link_.h_rt.allFinite(),
              kNotFinite);
      InterruptCheck unstoppable;
      require(Echo(job, 0, unstoppable).is_stable,
              "h_ii could oscillate: waves that go round in it, through the groups of this "
              "surface, must lose power. It holds S parameters, and not impedances");
      refuse("tx_power / noise_power gives these channels an SNR above 900 dB");
    }
    if (options_.history) {  // It ends with the reported value. A closed form has no other.
      found.history.resize(std::max<std::size_t>(found.history.size(), 1));
      found.history.back() = found.value;
    }
    // The bound was proven for states that amplify by at most 1.
    if (job.route() != Route::closed_form)
      found.bound *= static_cast<T>(std::pow(surface->gain, objective_.is_minimised ? -2 : 2));
    const std::vector<Index>& antennas = options_.user_antennas;
    for (Index k = 0, row = 0; k < length(antennas); row += antennas[k++])
      found.user_value[k] = found.user_value[row];  // A user's rate is in its first row.
    if (!antennas.empty()) found.user_value.conservativeResize(length(antennas));
    return found;
  }

  [[nodiscard]] Job<T> job_for(const Architecture& surface) const {
    const auto by_subcarrier = [&](const RowMajor<T>& h) {
      return Operand<std::complex<T>>{data_or_null(h), h.size() / link_.sizes.tones, nullptr};
    };
    Job<T> job;
    job.restriction = surface.restriction();
    if (surface.coupling) job.impedances = *surface.coupling;
    job.sizes = link_.sizes;
    job.h_ri = by_subcarrier(link_.h_ri);
    job.h_it = by_subcarrier(link_.h_it);
    job.h_rt = by_subcarrier(link_.h_rt);
    job.h_ii = {data_or_null(h_ii_), length(options_.h_ii) > 1 ? h_ii_.cols() * h_ii_.cols() : 0,
                nullptr};
    job.draws = options_.draws;
    job.noise_power.data = &request_.noise_power;
    job.weights.data = data_or_null(weights_);
    job.objective = &objective_;
    job.terms = request_.terms;
    const std::vector<Index>& antennas = options_.user_antennas;
    if (!antennas.empty() && length(antennas) < job.sizes.n_rx)
      job.terms.antennas = {antennas.data(), length(antennas)};
    job.terms.tx_antennas = {options_.tx_antennas.data(), length(options_.tx_antennas)};
    job.terms.mask = data_or_null(mask_);
    job.terms.full_power = options_.full_power;
    job.is_siso = request_.is_siso;
    job.find_basis = request_.find_basis;
    job.find_beam = dominant_beam;
    job.method = options_.method;
    job.tx_power.data = &options_.tx_power;
    return job;
  }

  // By default, each restart adds the same allowance.
  void set_limits(Index restarts, Job<T>& job) const {
    const bool is_ascent = job.route() == Route::ascent;
    double tol = std::is_same_v<T, float> && !job.is_siso ? kAscentTolSingle : kAscentTol;
    if (is_ascent && job.method == MimoMethod::alternating) tol = kAlternatingTol;
    const bool is_tuned = job.rounded.data || job.restriction.kind == SurfaceKind::components;
    const bool is_one_power = objective_.is_power() && job.sizes.tones == 1;
    job.tol = options_.tol.value_or(is_one_power && !is_tuned ? tol : kRateTol);
    job.restarts = restarts;
    job.max_iter = options_.max_iter.value_or((is_ascent ? kMaxIter : kRateMaxIter) *
                                              (1 + std::min(restarts, Index{1} << 40)));
  }

  // Gives the results their sizes, and the job their memory.
  void lend(Found<T>& found, Job<T>& job) const {
    const auto [tones, n_rx, n_tx] = job.sizes;
    job.layout = found.theta.layout();
    if (job.route() == Route::ascent) found.theta.modes.resize(job.layout.width);
    found.channel.resize(tones * n_rx, n_tx);
    if (job.route() != Route::closed_form) {
      found.precoder.resize(tones * n_tx, objective_.columns(job.sizes, job.terms));
      found.combiner.resize(objective_.is_power() ? tones * n_rx : 0);
      found.user_value.resize(objective_.has_user_values() ? n_rx : 0);
    }
    job.modes = data_or_null(found.theta.modes);
    job.values = data_or_null(found.theta.values);
    job.states = data_or_null(found.theta.states);
    job.channel = found.channel.data();
    job.precoder = found.precoder.data();
    job.combiner = data_or_null(found.combiner);
    job.user_value = data_or_null(found.user_value);
    found.constraints.resize(job.terms.constraints());
    job.constraints = found.constraints.data();
    job.feasible = &found.feasible;
    job.value = &found.value;
    job.bound = &found.bound;
    job.iterations = &found.iterations;
    job.converged = &found.converged;
    if (options_.history) job.history = HistorySink::into(&found.history);
  }

  const Solvers<T>& solvers_;
  const Channels<T>& link_;
  const Request& request_;
  const Options& options_;
  const ObjectiveKind& objective_;
  Schedule schedule_;
  std::vector<double> weights_;            // One for each row.
  decltype(Options::precoder_mask) mask_;  // Transposed, and so row-major.
  Matrix<double> start_;
  RowMajor<double> start_precoder_, h_ii_;
};

}  // namespace bdris::detail
