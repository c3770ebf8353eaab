// What the gateway asks of MATLAB or Octave, through the MEX C API with interleaved complex
// numbers. Only the thread that entered the gateway may call these.
#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

#include "mex.h"

// MathWorks defines this macro as a comparison, without parentheses.
#if !(MX_HAS_INTERLEAVED_COMPLEX)
#error "Build with bdris.build, or pass -R2018a to mex."
#endif

namespace bdris::matlab {

using Index = std::ptrdiff_t;
using Dims = std::vector<Index>;

// Becomes a MATLAB error, once the stack is unwound.
struct Failure : std::runtime_error {
  Failure(const char* identifier, const std::string& message)
      : std::runtime_error(message), id(identifier) {}
  // From a refusal of the C++ solvers, without their prefix.
  Failure(const char* identifier, const std::invalid_argument& refusal)
      : Failure(identifier, std::string(refusal.what()).substr(sizeof "bdris:")) {}
  const char* id;
};

constexpr const char* kUsage = "bdris:usage";
constexpr const char* kType = "bdris:type";
constexpr const char* kShape = "bdris:shape";
constexpr const char* kOption = "bdris:option";
constexpr const char* kValue = "bdris:value";
constexpr const char* kMemory = "bdris:memory";

// The host frees the result when the gateway returns.
inline mxArray* call(const char* function, std::vector<const mxArray*> arguments = {}) {
  mxArray* result = nullptr;
  mexCallMATLAB(1, &result, static_cast<int>(arguments.size()),
                const_cast<mxArray**>(arguments.data()), function);
  return result;
}

inline bool is_text(const mxArray* value) { return mxIsChar(value) || mxIsClass(value, "string"); }

// Empty unless it is one row of text.
inline std::string text_of(const mxArray* value) {
  if (!is_text(value)) return {};
  if (!mxIsChar(value)) value = call("char", {value});
  if (mxGetM(value) != 1) return {};
  char* letters = mxArrayToString(value);
  std::string text = letters ? letters : "";
  mxFree(letters);
  return text;
}

// Its contents are not set. V is a real or complex float or double, or mxLogical.
template <class V>
mxArray* create(Dims dims) {
  if (dims.size() < 2) dims.resize(2, 1);
  std::vector<mwSize> sizes(dims.begin(), dims.end());
  const auto axes = static_cast<mwSize>(sizes.size());
  if constexpr (std::is_same_v<V, mxLogical>) {
    return mxCreateLogicalArray(axes, sizes.data());
  } else {
    constexpr bool kIsComplex = !std::is_floating_point_v<V>;
    constexpr bool kIsSingle = sizeof(V) == (kIsComplex ? 2 : 1) * sizeof(float);
#ifdef HAVE_OCTAVE
    // Octave 7 gives a complex mxArray half the memory that it needs, and would copy it on return.
    // An array that Octave makes for itself has neither fault.
    if constexpr (kIsComplex) {
      const mxArray* shape = mxCreateDoubleMatrix(1, axes, mxREAL);
      std::copy(dims.begin(), dims.end(), mxGetDoubles(shape));
      return call("i", {shape, mxCreateString(kIsSingle ? "single" : "double")});
    }
#endif
    return mxCreateUninitNumericArray(axes, sizes.data(),
                                      kIsSingle ? mxSINGLE_CLASS : mxDOUBLE_CLASS,
                                      kIsComplex ? mxCOMPLEX : mxREAL);
  }
}

// As many as the host itself would use, which is one on a worker of parfor.
inline Index usual_threads() {
#ifdef HAVE_OCTAVE
  return static_cast<Index>(mxGetScalar(call("nproc")));
#else
  return static_cast<Index>(mxGetScalar(call("maxNumCompThreads")));
#endif
}

// The entries of matrices that lie one under the other, in the host's order.
template <class M, class Visit>
void for_each_by_column(M& stacked, Index count, const Visit& visit) {
  const Index rows = stacked.rows() / count;
  for (Index first = 0; first < stacked.rows(); first += rows) {
    for (Index j = 0; j < stacked.cols(); ++j) {
      for (Index i = 0; i < rows; ++i) visit(stacked(first + i, j));
    }
  }
}

// Does not return after Ctrl-C.
inline void allow_interrupt() { mexEvalString("pause(0);"); }

}  // namespace bdris::matlab
