// The one MEX function: gateway(solver, hRI, hIT, hRT, name, value, ...). bdris.build compiles it.
#include <array>
#include <cstdio>
#include <tuple>

#include "compat.hpp"
#include "solvers.hpp"

namespace bdris::matlab {
namespace {

std::pair<mxArray*, Index> solve(const mxArray* const* first, const mxArray* const* last) {
  const std::string name = first < last ? text_of(*first++) : "";
  const Solver* const solver = find_solver(name);
  if (last - first < 2 || !solver)
    throw Failure(kUsage, "call bdris." + name + "(hRI, hIT, hRT, name, value, ...)");
  Input h_ri("hRI", *first++);
  Input h_it("hIT", *first++);
  const bool has_direct = first < last && !is_text(*first);
  const Input h_rt = has_direct ? Input("hRT", *first++) : Input();

  Names names = surface_options();
  names.insert(names.end(),
               {"HII", "Wideband", "Ergodic", "Restarts", "Start", "History", "Theta"});
  names.insert(names.end(), solver->options.begin(), solver->options.end());
  const Options options(names, first, last);

  const bool has_surface = !h_ri.is_omitted() || !h_it.is_omitted() || h_rt.count() == 0;
  if (!has_surface) {  // One element that nothing reaches.
    const auto zeros = [&](Index rows, Index columns) {
      return mxCreateNumericMatrix(static_cast<mwSize>(rows), static_cast<mwSize>(columns),
                                   h_rt.is_single() ? mxSINGLE_CLASS : mxDOUBLE_CLASS, mxREAL);
    };
    h_ri = Input("hRI", zeros(solver->is_siso() ? 1 : h_rt.rows(), 1));
    h_it = Input("hIT", zeros(1, solver->is_siso() ? 1 : h_rt.columns()));
  }
  Links links = solver->is_siso() ? Links::of_vectors(h_ri, h_it, h_rt)
                                  : Links::of_matrices(h_ri, h_it, h_rt);
  links.has_surface = has_surface;
  if (const auto h_ii = options.table("HII"); h_ii && has_surface) links.add_echo(*h_ii);
  links.share(options.flag("Wideband"), options.flag("Ergodic"));
  return links.is_single() ? solve_batch<float>(*solver, options, links)
                           : solve_batch<double>(*solver, options, links);
}

// The host may leave mexErrMsgIdAndTxt by a jump, so no object with a destructor is alive by then.
void enter(int outputs, mxArray** results, int count, const mxArray* const* arguments) {
  const char* id = kMemory;
  const mxArray* own_error = nullptr;
  Index unconverged = 0;
  std::array<char, 1024> message{"out of memory; split the batch"};
  try {
    const std::string name = mexFunctionName();
    const bool wants_bound = name == "func_upper_bound_GC";
    if (wants_bound || name == "func_theta") {
      solve_compat(wants_bound, outputs, results, count, arguments);
    } else {
      std::tie(*results, unconverged) = solve(arguments, arguments + count);
    }
    id = nullptr;
  } catch (const Failure& failure) {
    id = failure.id;
    std::snprintf(message.data(), message.size(), "%s", failure.what());
  } catch (const HandleError& caught) {
    own_error = caught.error;
  } catch (const std::bad_alloc&) {
    id = kMemory;
  } catch (const std::length_error&) {
    id = kMemory;
  }
  if (unconverged > 0) {  // The user may have made this an error.
    mexWarnMsgIdAndTxt(
        "bdris:convergence",
        "%.0f of the links did not converge. Each has the best design so far. Raise 'MaxIter'",
        static_cast<double>(unconverged));
  }
  if (!id) return;
  if (own_error) mexCallMATLAB(0, nullptr, 1, const_cast<mxArray**>(&own_error), "rethrow");
  mexErrMsgIdAndTxt(id, "%s", message.data());
}

}  // namespace
}  // namespace bdris::matlab

#if defined(__AVX2__) && defined(__GNUC__)
// A cluster's machines share files but not processors. This function alone runs on all of them.
__attribute__((target("no-avx")))
#endif
void mexFunction(int outputs, mxArray* results[], int count, const mxArray* arguments[]) {
#if defined(__AVX2__) && defined(__GNUC__)
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) {
    mexErrMsgIdAndTxt("bdris:processor", "%s",
                      "the toolbox was built for AVX2, which this processor lacks; run "
                      "bdris.build('baseline')");
  }
#endif
  bdris::matlab::enter(outputs, results, count, arguments);
}
