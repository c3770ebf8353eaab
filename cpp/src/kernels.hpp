// The kernels of one instruction set. They are compiled together, since they share much code.
#pragma once

#include "surface_kernels.hpp"

// Four antennas fill an AVX2 register, so AVX-512 processors take that module for MIMO links.
#ifndef BDRIS_WITHOUT_LINKS
#include "link_kernels.hpp"
#include "restricted_kernels.hpp"
#endif

namespace bdris::detail {

#ifdef BDRIS_WITHOUT_LINKS
constexpr LinkTable kLinkTable{};
constexpr RestrictedTable kRestrictedTable{};
#else
constexpr LinkTable kLinkTable{kLinkKernels<float>, kLinkKernels<double>};
constexpr RestrictedTable kRestrictedTable{kRestrictedKernels<float>, kRestrictedKernels<double>};
#endif

constexpr KernelTable kKernels{{kSurfaceKernels<float>, kSurfaceKernels<double>},
                               kLinkTable,
                               kRestrictedTable,
                               BDRIS_VECTOR_BYTES};

}  // namespace bdris::detail
