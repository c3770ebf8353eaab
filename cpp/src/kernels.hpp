// The kernels of one instruction set. They are compiled together, since they share much code.
#pragma once

#include "surface_kernels.hpp"

// Four antennas fill an AVX2 register, so AVX-512 processors take that module for MIMO links.
#ifndef BDRIS_WITHOUT_LINKS
#include "hardware_kernels.hpp"
#include "link_kernels.hpp"
#endif

namespace bdris::detail {

#ifdef BDRIS_WITHOUT_LINKS
constexpr LinkTable kLinkTable{};
constexpr HardwareTable kHardwareTable{};
#else
constexpr LinkTable kLinkTable{kLinkKernels<float>, kLinkKernels<double>};
constexpr HardwareTable kHardwareTable{kHardwareKernels<float>, kHardwareKernels<double>};
#endif

constexpr KernelTable kKernels{{kSurfaceKernels<float>, kSurfaceKernels<double>},
                               kLinkTable,
                               kHardwareTable,
                               BDRIS_VECTOR_BYTES};

}  // namespace bdris::detail
