#include "cpu.hpp"

#include <cstdint>

#if defined(__x86_64__) && (defined(__GNUC__) || defined(__clang__))
#include <cpuid.h>
#define BDRIS_HAS_CPUID
#endif

namespace bdris::detail {

#ifdef BDRIS_HAS_CPUID
namespace {

bool has_all(std::uint32_t bits, std::uint32_t wanted) { return (bits & wanted) == wanted; }

// The registers that the operating system saves on a context switch.
std::uint32_t saved_registers() {
  std::uint32_t low = 0;   // NOLINT(misc-const-correctness): written by the instruction.
  std::uint32_t high = 0;  // NOLINT(misc-const-correctness)
  __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
  return low;
}

}  // namespace
#endif

std::vector<std::string> usable_instruction_sets() {
  std::vector<std::string> sets{"baseline"};
#ifdef BDRIS_HAS_CPUID
  constexpr std::uint32_t kYmmState = 0x06;
  constexpr std::uint32_t kZmmState = 0xE6;
  unsigned a = 0;
  unsigned b = 0;
  unsigned c = 0;
  unsigned d = 0;
  if (__get_cpuid(1, &a, &b, &c, &d) == 0 || !has_all(c, bit_OSXSAVE | bit_AVX | bit_FMA))
    return sets;
  const std::uint32_t saved = saved_registers();
  if (__get_cpuid_count(7, 0, &a, &b, &c, &d) == 0) return sets;
  if (!has_all(b, bit_AVX2) || !has_all(saved, kYmmState)) return sets;
  sets.emplace_back("avx2");
  if (has_all(b, bit_AVX512F | bit_AVX512DQ | bit_AVX512VL) && has_all(saved, kZmmState)) {
    sets.emplace_back("avx512");
  }
#endif
  return sets;
}

}  // namespace bdris::detail
