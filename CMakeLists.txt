cmake_minimum_required(VERSION 3.21)
include(cpp/cmake/compiler.cmake)
bdris_require_compiler()
project(bdris VERSION ${SKBUILD_PROJECT_VERSION} LANGUAGES CXX)
bdris_require_compiler_version()

option(BDRIS_WERROR "Treat compiler warnings as errors" OFF)
set(BDRIS_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")
option(BDRIS_EMULATE_AVX512 "Give the AVX2 module the 64-byte packs of AVX-512, for testing" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)
include(cpp/cmake/eigen.cmake)
include(cpp/cmake/flags.cmake)

pybind11_add_module(_core NO_EXTRAS cpp/bindings/core.cpp cpp/bindings/gil.cpp cpp/src/cpu.cpp
                    cpp/src/eigen_solver.cpp)
target_compile_definitions(
  _core PRIVATE BDRIS_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  set_source_files_properties(cpp/bindings/gil.cpp PROPERTIES COMPILE_OPTIONS -fno-exceptions)
endif()
target_link_libraries(_core PRIVATE bdris_flags Threads::Threads)
install(TARGETS _core DESTINATION bdris_fast)

# One module per instruction set. In one binary the linker would merge their copies of inline
# code, Eigen's and the standard library's too, and an old processor would meet a new instruction.
foreach(isa IN LISTS BDRIS_ISAS)
  set(name _kernels_${isa})
  python_add_library(${name} MODULE WITH_SOABI cpp/bindings/kernel_module.cpp)
  target_compile_definitions(
    ${name} PRIVATE BDRIS_MODULE_NAME="${name}" BDRIS_MODULE_INIT=PyInit_${name})
  target_compile_options(${name} PRIVATE ${BDRIS_FLAGS_${isa}})
  target_link_libraries(${name} PRIVATE bdris_flags)
  if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
    # The standard library marks its templates as visible; keep this module's copies to itself.
    target_link_options(
      ${name} PRIVATE "LINKER:--version-script=${PROJECT_SOURCE_DIR}/cpp/cmake/exports.map")
  endif()
  install(TARGETS ${name} DESTINATION bdris_fast)
endforeach()

include(cpp/cmake/install_headers.cmake)
