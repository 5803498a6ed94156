# The statistics. This library knows no sockets, files or clocks, and its headers need only the
# standard library.
find_package(Eigen3 3.4 REQUIRED NO_MODULE)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_library(breakwatch_detectors STATIC ${sources})
add_library(breakwatch::detectors ALIAS breakwatch_detectors)
target_compile_features(breakwatch_detectors PUBLIC cxx_std_20)
target_compile_options(breakwatch_detectors PRIVATE $<$<CONFIG:Release>:-O3>)
# Nothing here reads the floating-point flags. Sparing them lets GCC vectorise loops with conditions.
target_compile_options(breakwatch_detectors PRIVATE -fno-trapping-math)
target_precompile_headers(breakwatch_detectors PRIVATE <algorithm> <cmath> <functional> <map>
  <memory> <numeric> <optional> <span> <stdexcept> <string> <vector>)
target_include_directories(breakwatch_detectors PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
target_link_libraries(breakwatch_detectors PRIVATE Threads::Threads
  $<BUILD_INTERFACE:Eigen3::Eigen> $<BUILD_INTERFACE:Boost::headers>)
