cmake_minimum_required(VERSION 3.22)
project(breakwatch VERSION 0.1.0 LANGUAGES CXX)

option(BREAKWATCH_DAEMON "Build the program as well as the detectors library" ON)
option(BREAKWATCH_TESTS "Offer the targets `tests` and `benchmarks`" ${PROJECT_IS_TOP_LEVEL})
option(BREAKWATCH_WERROR "Treat warnings as errors" OFF)
set(BREAKWATCH_SANITIZE "" CACHE STRING "What to give -fsanitize, such as address,undefined")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# Fused multiply-adds round differently, and a series' events must not depend on the processor.
# Option structs are filled in by naming only the fields that differ from their defaults.
add_compile_options(-ffp-contract=off -fno-math-errno -Wall -Wextra -Wpedantic
                    -Wno-missing-field-initializers $<$<BOOL:${BREAKWATCH_WERROR}>:-Werror>)

if(BREAKWATCH_SANITIZE)
  set(CMAKE_CXX_FLAGS_RELEASE "-O1 -g1 -fno-omit-frame-pointer")
  add_compile_options(-fsanitize=${BREAKWATCH_SANITIZE} -fno-sanitize-recover=all)
  add_link_options(-fsanitize=${BREAKWATCH_SANITIZE})
endif()

find_package(Threads REQUIRED)
find_package(Boost 1.74 CONFIG REQUIRED)

add_subdirectory(detectors)
if(BREAKWATCH_DAEMON)
  find_package(fmt REQUIRED)
  find_package(Protobuf 3.15 REQUIRED)
  add_subdirectory(proto)
  add_subdirectory(base)
  add_subdirectory(config)
  add_subdirectory(daemon)
  if(BREAKWATCH_TESTS)
    enable_testing()
    add_subdirectory(tests)
    add_subdirectory(examples)
  endif()
endif()
if(PROJECT_IS_TOP_LEVEL)
  add_subdirectory(packaging)
endif()
