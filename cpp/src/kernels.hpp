// The kernels of one instruction set. They are compiled together, since they share much code.
#pragma once

#include "surface_kernels.hpp"

// Four antennas fill an AVX2 register, so AVX-512 processors take that module for MIMO links.
#ifndef BDRIS_WITHOUT_LINKS
#include "link_kernels.hpp"
#endif

namespace bdris::detail {

#ifdef BDRIS_WITHOUT_LINKS
constexpr LinkTable kLinkKernels{};
#else
constexpr LinkTable kLinkKernels{link_kernel<float>, link_kernel<double>};
#endif

constexpr KernelTable kKernels{
    {kSurfaceKernels<float>, kSurfaceKernels<double>}, kLinkKernels, BDRIS_VECTOR_BYTES};

}  // namespace bdris::detail
