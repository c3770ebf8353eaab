cmake_minimum_required(VERSION 3.21)
project(bdris_example LANGUAGES CXX)

find_package(bdris REQUIRED)
add_executable(solve_link solve_link.cpp)
target_link_libraries(solve_link PRIVATE bdris::bdris)
