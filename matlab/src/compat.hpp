// func_theta and func_upper_bound_GC. They are the gateway itself under another name, since an
// m-file and a struct around one link would take longer than all the rest.
#pragma once

#include "solvers.hpp"

namespace bdris::matlab {

// The real orthogonal V of the last group, whose block is V D V^T with D diagonal. Only the modes
// are stored. On all that is orthogonal to them the block is j I, so any basis of that serves.
template <class T>
mxArray* last_basis(const detail::StoredTheta<T>& theta) {
  const detail::Layout layout = theta.layout();
  const Index size = layout.runs[0].size;
  const mxArray* modes = create<T>({size, layout.modes(size)});
  T* to = static_cast<T*>(mxGetData(modes));
  if (size == 1) {
    *to = 1;
  } else {
    const T* end = theta.modes.data() + layout.width;
    std::copy(end - size * layout.modes(size), end, to);
  }
  return call("horzcat", {modes, call("null", {call("transpose", {modes})})});
}

template <class T>
void solve_link(const Links& links, const Options& options, bool wants_bound, int outputs,
                mxArray** results) {
  const Index n = links.elements();
  const auto surface = detail::ideal_surface(n, read_group_size(n, options, "NG"));
  links.require_finite();
  const auto result =
      detail::LinkCall<T>(detail::kSolvers<T>, links.channels<T>(0), {&detail::kPower, {}, 1, true})
          .solve(surface);
  Result out(links);
  if (wants_bound) {
    *out.add<T>("bound") = result.bound;
  } else {
    result.theta.write(out.add<std::complex<T>>("Theta", {n, n}), false);
  }
  results[0] = out.only_field();
  if (outputs > 1) results[1] = last_basis(result.theta);
}

inline void solve_compat(bool wants_bound, int outputs, mxArray** results, int count,
                         const mxArray* const* arguments) {
  if (count != 3 || outputs > (wants_bound ? 1 : 2)) {
    throw Failure(kUsage, wants_bound
                              ? "call func_upper_bound_GC(hIT, hRI, NG), which has one output"
                              : "call func_theta(hRI, hIT, NG), whose outputs are [Theta, V]");
  }
  const Input h_ri("hRI", arguments[wants_bound ? 1 : 0]);
  const Input h_it("hIT", arguments[wants_bound ? 0 : 1]);
  if (!h_ri.is_vector() || !h_it.is_vector() || h_ri.count() != h_it.count()) {
    throw Failure(kShape, h_ri.described() + " and " + h_it.described() +
                              ", but they must be vectors of one length. For a batch call "
                              "bdris.solve_siso");
  }
  const Links links = Links::of_vectors(h_ri.as_column(), h_it.as_column(), {});
  const Options options("NG", arguments[2]);
  const auto solve = links.is_single() ? solve_link<float> : solve_link<double>;
  solve(links, options, wants_bound, outputs, results);
}

}  // namespace bdris::matlab
