// Which instruction sets this processor and its operating system can run.
#pragma once

#include <string>
#include <vector>

namespace bdris::detail {

// From lowest to highest: "baseline", then "avx2" and "avx512" if they are usable.
std::vector<std::string> usable_instruction_sets();

}  // namespace bdris::detail
