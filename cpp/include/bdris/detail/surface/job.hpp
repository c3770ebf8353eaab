// A batch of links to solve: what is asked, where the channels are, and where the answers go. It is
// plain data, since it crosses between the modules of the instruction sets.
#pragma once

#include "bdris/detail/surface/impedances.hpp"
#include "bdris/detail/surface/restriction.hpp"

namespace bdris {

enum class MimoMethod : std::uint8_t { ascent, alternating };

namespace detail {

struct BandSizes {
  Index tones = 1;  // The subcarriers that share one Theta.
  Index n_rx = 1;
  Index n_tx = 1;

  [[nodiscard]] Index streams() const { return n_rx < n_tx ? n_rx : n_tx; }

  // The real directions that the channels can span in a group.
  [[nodiscard]] Index most_modes() const { return 2 * tones * (n_rx + n_tx); }
};

// One call of a caller's function, in the caller's units.
struct FunctionCall {
  Index function;                      // The objective is 0, and the constraints follow.
  const std::complex<double>* point;   // H and then W, row-major.
  double* values;                      // If it refuses the point, the first is -inf.
  std::complex<double>* gradients[2];  // dF/dRe + j dF/dIm of each value, in H and in W.
  bool is_for_differences;             // The values are known, and came without gradients.
  bool has_gradient;
};

// Consecutive runs of rows or of columns, or any other list of numbers.
struct Counts {
  const Index* each = nullptr;
  Index count = 0;

  [[nodiscard]] const Index* begin() const { return each; }
  [[nodiscard]] const Index* end() const { return each + count; }

  [[nodiscard]] Index sum() const {
    Index all = 0;
    for (const Index own : *this) all += own;
    return all;
  }
};

// What only some objectives need.
struct Terms {
  Counts antennas{};     // Of each user. None is one for each.
  Counts tx_antennas{};  // Of each transmitter, which has the whole tx_power. None is one for all.
  bool (*function)(void* context, FunctionCall& call) = nullptr;  // False stops the search.
  void* context = nullptr;
  Counts values{};             // That the objective returns, and then each constraint.
  Index streams = 0;           // The columns of their W.
  const bool* mask = nullptr;  // Row-major, false where W is 0.
  bool full_power = true;

  [[nodiscard]] Index constraints() const {
    return values.count > 0 ? values.sum() - values.each[0] : 0;
  }
};

class LinkViews;
class Objective;

// What a front end knows of an objective. Each file in objective/ ends with one.
struct ObjectiveKind {
  // The precoder's columns. One beam is a power, which has closed forms and a combiner.
  enum class Beams : std::uint8_t { one, for_streams, for_users, given };

  const char* name;
  Beams beams;
  Objective* (*make)(LinkViews&, const Terms&);
  bool takes_weights = false;
  bool is_minimised = false;

  [[nodiscard]] bool is_power() const { return beams == Beams::one; }
  [[nodiscard]] bool has_user_values() const { return is_power() || beams == Beams::for_users; }

  [[nodiscard]] Index columns(BandSizes sizes, const Terms& terms) const {
    if (beams == Beams::given) return terms.streams;
    return is_power() ? 1 : beams == Beams::for_users ? sizes.n_rx : sizes.streams();
  }
};

// Eigen's decompositions are slow to compile, so the kernels of every instruction set call one copy
// of each through a pointer. This one replaces the m x m matrix A by an orthogonal W with a zero
// diagonal in W^T A W, column-major. Null selects plane rotations.
using BasisFinder = void (*)(int m, double* matrix);
// Writes the dominant right singular vector of a row-major 4 x 4 matrix over its first row.
using BeamFinder = void (*)(std::complex<double>* matrix);

// A caller's start, in the stored form of the job's surface.
struct GivenStart {
  Operand<double> values{};  // Modes too.
  Operand<Index> states{};
  Operand<std::complex<double>> precoder{};  // Null data: there is none.

  [[nodiscard]] bool is_given() const { return values.data || states.data; }
};

// Takes the values after each iteration of an item's best start. Null takes none.
struct HistorySink {
  void (*keep)(void* context, Index item, const double* values, Index count) = nullptr;
  void* context = nullptr;

  // One vector for each item, which only the caller's module touches.
  static HistorySink into(std::vector<double>* each) {
    return {[](void* all, Index item, const double* values, Index count) {
              static_cast<std::vector<double>*>(all)[item].assign(values, values + count);
            },
            each};
  }

  void put(Index item, const std::vector<double>& values) const {
    if (keep) keep(context, item, values.data(), static_cast<Index>(values.size()));
  }
};

enum class Route : std::uint8_t { closed_form, ascent, search };

template <class T>
struct Job {
  Layout
      layout{};  // With kFewModes, or for the search or a start with at least sizes.most_modes().
  Restriction restriction{};
  Impedances impedances{};
  BandSizes sizes{};
  Index draws = 1;  // The subcarriers are those of so many draws in turn, each with its own power.

  Operand<std::complex<T>> h_ri{};  // Row-major. Subcarrier s of item i is at i * tones + s.
  Operand<std::complex<T>> h_it{};
  Operand<std::complex<T>> h_rt{};       // Null data: no direct link.
  Operand<std::complex<double>> h_ii{};  // Null data: no element hears another.
  Operand<double> tx_power{};            // For these three, null data is all ones.
  Operand<double> noise_power{};         // With the length 0, all items share one.
  Operand<double> weights{};             // For each row, or its target SINR.
  Operand<Index> rounded{};  // With a table, the ideal design's settings. The answer is no worse.
  GivenStart start{};

  const ObjectiveKind* objective = nullptr;
  Terms terms{};
  bool is_siso = false;  // A power for vectors, which has the paper's closed form.
  BasisFinder find_basis = nullptr;
  BeamFinder find_beam = nullptr;  // For the alternating method.
  MimoMethod method = MimoMethod::ascent;
  double tol = 0;
  Index max_iter = 0;
  Index restarts = 0;

  T* modes = nullptr;        // Of ideal blocks. The ascent finds those first on any surface.
  double* values = nullptr;  // Of a wiring, or of unitary blocks.
  Index* states = nullptr;   // With a table.
  std::complex<T>* channel = nullptr;
  T* value = nullptr;
  T* bound = nullptr;  // On the side that the objective goes to.

  // A closed form has none of these.
  std::complex<T>* precoder = nullptr;
  std::complex<T>* combiner = nullptr;  // For a power, on each subcarrier.
  T* user_value = nullptr;              // For each row. May be null.
  T* constraints = nullptr;             // Of a caller's functions, like the next.
  bool* feasible = nullptr;
  std::int64_t* iterations = nullptr;
  bool* converged = nullptr;
  HistorySink history{};

  [[nodiscard]] double tx_power_of(Index item) const { return tx_power.data ? *tx_power[item] : 1; }

  // The objective is a mean over so many parts. A power has nothing to share between subcarriers.
  [[nodiscard]] Index parts() const {
    return objective->is_power() || objective->is_minimised ? sizes.tones : draws;
  }

  [[nodiscard]] Route route() const {
    if (!objective->is_power() || sizes.tones > 1 || impedances.real || h_ii.data || rounded.data ||
        restriction.kind == SurfaceKind::components)
      return Route::search;
    if (is_siso) return Route::closed_form;
    const bool takes_start = restriction.kind == SurfaceKind::ideal && method == MimoMethod::ascent;
    return start.is_given() && !takes_start ? Route::search : Route::ascent;
  }
};

}  // namespace detail
}  // namespace bdris
