// The options that say what the surface can do, as a Surface.
#pragma once

#include "bdris/detail/call/read_surface.hpp"
#include "links.hpp"
#include "options.hpp"

namespace bdris::matlab {

inline Names surface_options() {
  return {"GroupSize", "Groups", "Wiring", "States", "Component", "Reciprocal", "Coupling", "Z0"};
}

inline Index read_group_size(Index n, const Options& options, const std::string& name) {
  const Index size = options.whole(name, 0, 0);
  if (size > 0 && n % size != 0) {
    throw Failure(kOption, name + " " + std::to_string(size) + " does not divide N = " +
                               std::to_string(n) + "; give a divisor, or 0 for fully connected");
  }
  return size;
}

template <class T>
Matrix<T> matrix_of(const Input& input, Index rows, Index columns, Index page = 0) {
  Matrix<T> matrix(rows, columns);
  input.read(page * matrix.size(), matrix.size(), matrix.data());
  return matrix;
}

inline void read_wiring(Index n, const Options& options, Surface& surface) {
  if (const auto name = options.text("Wiring")) {
    surface.wiring = *name;
  } else if (const auto pairs = options.array("Wiring")) {
    if (pairs->dims() != Dims{pairs->rows(), 2})
      throw Failure(kOption, pairs->described() + ", but must be a name, or Ex2 for E pairs");
    const Dims ends = pairs->whole_numbers(1, n);
    surface.pairs.emplace();
    for (Index k = 0; k < pairs->rows(); ++k)
      surface.pairs->emplace_back(ends[k] - 1, ends[pairs->rows() + k] - 1);
  }
}

inline std::vector<Subcarriers<double>> states_of(const Input& input) {
  const Index size = input.is_vector() ? 1 : input.rows();
  const Dims rest = input.is_vector() ? Dims{input.count()} : axes_from(input.dims(), 2);
  if ((!input.is_vector() && input.columns() != size) || rest.size() > 2) {
    throw Failure(kOption, input.described() +
                               ", but must be Q reflection coefficients, NgxNgxQ, or for S "
                               "subcarriers NgxNgxSxQ");
  }
  const Index tones = rest.size() == 2 ? rest[0] : 1;
  std::vector<Subcarriers<double>> states(count_of(rest) / tones);
  for (Index page = 0; page < count_of(rest); ++page)
    states[page / tones].push_back(matrix_of<double>(input, size, size, page));
  return states;
}

inline Matrix<double> component_of(const Input& input) {
  if (input.dims().size() > 2)
    throw Failure(kOption,
                  input.described() + ", but must be Q admittances, or for S subcarriers QxS");
  const Index rows = input.is_vector() ? input.count() : input.rows();
  return matrix_of<double>(input, rows, input.count() / rows);
}

inline Coupling coupling_of(const Input& input, double z0) {
  const Index n = input.rows();
  if (input.dims() != Dims{n, n}) throw Failure(kOption, input.described() + ", but must be NxN");
  return input.is_single() ? Coupling(matrix_of<float>(input, n, n), z0)
                           : Coupling(matrix_of<double>(input, n, n), z0);
}

inline std::shared_ptr<const detail::Architecture> read_surface(
    const Options& options, const Links& links, const detail::ObjectiveKind& objective) try {
  const Index n = links.elements();
  Surface surface;
  surface.group_size = read_group_size(n, options, "GroupSize");
  if (const auto groups = options.list("Groups")) surface.groups = groups->whole_numbers();
  read_wiring(n, options, surface);
  if (const auto states = options.table("States")) surface.states = states_of(*states);
  if (const auto component = options.table("Component"))
    surface.component = component_of(*component);
  surface.reciprocal = options.flag("Reciprocal", true);
  const std::optional<double> z0 = options.number("Z0");
  if (const auto z_ii = options.table("Coupling")) {
    surface.coupling = coupling_of(*z_ii, z0.value_or(detail::kZ0));
  } else if (z0) {
    throw Failure(kOption, "Z0 is only for 'Coupling'; without it, z0 is 50 ohms");
  }
  return detail::SurfaceReader::read(surface, n, links.sizes(), objective, links.draws,
                                     links.has_echo);
} catch (const std::invalid_argument& refusal) {
  throw Failure(kOption, refusal);
}

}  // namespace bdris::matlab
