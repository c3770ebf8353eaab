// The struct that a solver returns. Its arrays are made first, and any thread may then fill them.
#pragma once

#include "links.hpp"
#include "memory.hpp"

namespace bdris::matlab {

class Result {
 public:
  explicit Result(const Links& links) : batch_(links.batch()) {}

  // Its axes are `core`, and then the batch unless all links share it.
  template <class V>
  V* add(const std::string& name, const Dims& core = {}, bool has_batch = true) {
    const Dims dims = has_batch ? joined(core, batch_) : core;
    double bytes = sizeof(V);
    for (const Index length : dims) bytes *= static_cast<double>(length);
    static const double kMemoryBytes = memory_bytes();
    bytes_ += bytes;
    if (bytes_ > kMemoryBytes) {
      throw Failure(kMemory, name + " would be " + listed(dims, "x") +
                                 ", which does not fit in memory. Split the batch, or set 'Theta' "
                                 "to 'blocks' for small groups or to 'none'");
    }
    fields_.emplace_back(name, create<V>(dims));
    return bytes > 0 ? static_cast<V*>(mxGetData(fields_.back().second)) : nullptr;
  }

  void add_empty(const std::string& name) {
    fields_.emplace_back(name, mxCreateDoubleMatrix(0, 0, mxREAL));
  }

  [[nodiscard]] mxArray* only_field() const { return fields_.front().second; }

  [[nodiscard]] mxArray* finish() {
    std::vector<const char*> names;
    names.reserve(fields_.size());
    for (const auto& field : fields_) names.push_back(field.first.c_str());
    mxArray* result = mxCreateStructMatrix(1, 1, static_cast<int>(names.size()), names.data());
    int place = 0;
    for (const auto& field : fields_) mxSetFieldByNumber(result, 0, place++, field.second);
    return result;
  }

 private:
  Dims batch_;
  double bytes_ = 0;
  std::vector<std::pair<std::string, mxArray*>> fields_;
};

}  // namespace bdris::matlab
