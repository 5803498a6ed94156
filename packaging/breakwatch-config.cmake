# find_package(breakwatch) gives the target breakwatch::detectors.
include(CMakeFindDependencyMacro)
find_dependency(Threads)
include(${CMAKE_CURRENT_LIST_DIR}/breakwatch-targets.cmake)
