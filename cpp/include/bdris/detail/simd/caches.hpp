// Hints for arrays that are larger than the caches. None changes a result.
#pragma once

#include <cstdint>

#include "bdris/detail/simd/lanes.hpp"

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace bdris::detail {

// Asks for the line `distance` bytes after `place`, which need not exist.
template <bool ForWriting = false, int CacheLevel = 1>
BDRIS_INLINE void prefetch([[maybe_unused]] const void* place, [[maybe_unused]] Index distance) {
#if BDRIS_VECTOR_BYTES > 0
  const auto address = reinterpret_cast<std::uintptr_t>(place) + distance;
  // NOLINTNEXTLINE(performance-no-int-to-ptr): a pointer may not leave its array.
  __builtin_prefetch(reinterpret_cast<const void*>(address), ForWriting, 4 - CacheLevel);
#endif
}

// Asks for item i of an array whose items have so many bytes. A `large` array stops in the
// second-level cache, since in the first it would push out what is being worked on.
BDRIS_INLINE void prefetch_lines(const void* array, Index i, Index bytes, bool large = false) {
  for (Index offset = 0; offset < bytes; offset += 64) {
    if (large) {
      prefetch<false, 2>(array, i * bytes + offset);
    } else {
      prefetch(array, i * bytes + offset);
    }
  }
}

// Asks for the `bytes` that lie a little way after `place`.
template <bool ForWriting>
BDRIS_INLINE void prefetch_ahead(const void* place, Index bytes) {
  for (Index offset = 0; offset < bytes; offset += 64) prefetch<ForWriting>(place, 2048 + offset);
}

// For fresh memory of 4 MiB or more, as NumPy does: small pages cost a fault for every 4 KiB.
inline void ask_for_huge_pages([[maybe_unused]] char* memory, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  const std::size_t skipped = 4096 - reinterpret_cast<std::uintptr_t>(memory) % 4096;
  if (bytes >= (4U << 20)) madvise(memory + skipped, bytes - skipped, MADV_HUGEPAGE);
#endif
}

// Stores past the caches where the processor can, which saves reading the old contents. `to` must
// be aligned to the pack, and finish_streaming() must follow.
template <class S>
BDRIS_INLINE void stream(Lane<S>* to, S value) {
#if BDRIS_VECTOR_BYTES > 0 && defined(__AVX__)
#ifdef __AVX512F__
  if constexpr (kIs<S, double, 8>) return _mm512_stream_pd(to, value);
#endif
  if constexpr (kIs<S, double, 4>) return _mm256_stream_pd(to, value);
  if constexpr (kIs<S, float, 8>) return _mm256_stream_ps(to, value);
  if constexpr (kIs<S, float, 4>) return _mm_stream_ps(to, value);
#endif
  store(to, value);
}

inline void finish_streaming() {
#if BDRIS_VECTOR_BYTES > 0 && defined(__AVX__)
  _mm_sfence();
#endif
}

}  // namespace bdris::detail
