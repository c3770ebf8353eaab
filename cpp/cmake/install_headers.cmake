# The header-only library for C++ programs: our headers, Eigen's, and the package bdris.
include(CMakePackageConfigHelpers)

install(DIRECTORY cpp/include/bdris "${BDRIS_EIGEN_DIR}/Eigen" DESTINATION bdris_fast/include)
write_basic_package_version_file(
  bdrisConfigVersion.cmake COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
install(FILES cpp/cmake/bdrisConfig.cmake "${PROJECT_BINARY_DIR}/bdrisConfigVersion.cmake"
        DESTINATION bdris_fast/cmake)

# `bdris-fast matlab` joins this to the headers.
install(DIRECTORY matlab/ DESTINATION bdris_fast/matlab)
install(FILES LICENSE LICENSES/Eigen-Apache-2.0.txt LICENSES/Eigen-MPL-2.0.txt
        DESTINATION bdris_fast/matlab/licenses)
