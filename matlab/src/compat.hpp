// func_theta and func_upper_bound_GC. They are the gateway itself under another name, since an
// m-file and a struct around one link would take longer than all the rest.
#pragma once

#include "solvers.hpp"

namespace bdris::matlab {

template <class T>
mxArray* solve_link(const Links& links, const Options& options, bool wants_bound) {
  const SisoOptions settings{read_group_size(links, options, "NG")};
  links.require_finite();
  const auto result = solve_siso(links.read<Vector<T>>(links.h_ri, 0),
                                 links.read<Vector<T>>(links.h_it, 0), {}, settings);
  Result<T> out(links);
  if (wants_bound) {
    *out.template add<T>("bound")[0] = result.upper_bound;
  } else {
    const Index n = links.elements();
    result.theta.write_dense(out.template add<std::complex<T>>("Theta", {n, n})[0]);
  }
  return out.only_field();
}

inline mxArray* solve_compat(bool wants_bound, int count, const mxArray* const* arguments) {
  if (count != 3)
    throw Failure(kUsage, "call func_theta(hRI, hIT, NG) or func_upper_bound_GC(hIT, hRI, NG)");
  const Input h_ri("hRI", arguments[wants_bound ? 1 : 0]);
  const Input h_it("hIT", arguments[wants_bound ? 0 : 1]);
  if (!h_ri.is_vector() || !h_it.is_vector() || h_ri.count() != h_it.count()) {
    throw Failure(kShape, h_ri.described() + " and " + h_it.described() +
                              ", but they must be vectors of one length. For a batch call "
                              "bdris.solve_siso");
  }
  const Links links = Links::of_vectors(h_ri.as_column(), h_it.as_column(), {});
  const Options options("NG", arguments[2]);
  return (links.is_single() ? solve_link<float> : solve_link<double>)(links, options, wants_bound);
}

}  // namespace bdris::matlab
