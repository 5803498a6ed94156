# Nothing here is part of the default build: ask for the targets `tests` or `benchmarks`.

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cc)
add_library(test_support STATIC EXCLUDE_FROM_ALL ${support_sources})
target_link_libraries(test_support PUBLIC breakwatch_daemon)
target_compile_definitions(test_support PUBLIC BREAKWATCH_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

file(GLOB bench_sources CONFIGURE_DEPENDS bench/*.cc)
add_executable(accuracy EXCLUDE_FROM_ALL ${bench_sources})
target_link_libraries(accuracy PRIVATE test_support)
file(GLOB speed_sources CONFIGURE_DEPENDS bench/speed/*.cc)
add_executable(speed EXCLUDE_FROM_ALL ${speed_sources})
find_package(PkgConfig REQUIRED)
pkg_check_modules(snappy REQUIRED IMPORTED_TARGET snappy)
target_link_libraries(speed PRIVATE test_support PkgConfig::snappy)
add_custom_target(benchmarks DEPENDS accuracy breakwatch speed)
file(GLOB tools CONFIGURE_DEPENDS tools/*.cc)
foreach(path IN LISTS tools)
  get_filename_component(name ${path} NAME_WE)
  add_executable(${name} EXCLUDE_FROM_ALL ${path})
  target_link_libraries(${name} PRIVATE breakwatch::detectors)
  add_dependencies(benchmarks ${name})
endforeach()
find_package(benchmark QUIET)
file(GLOB micro_sources CONFIGURE_DEPENDS bench/micro/*.cc)
if(benchmark_FOUND AND micro_sources)
  add_executable(micro EXCLUDE_FROM_ALL ${micro_sources})
  target_link_libraries(micro PRIVATE breakwatch::detectors benchmark::benchmark_main)
  add_dependencies(benchmarks micro)
endif()

# Without libFuzzer the targets are only compiled, which keeps them from rotting.
file(GLOB fuzzers CONFIGURE_DEPENDS fuzz/*_fuzzer.cc)
add_library(fuzzer_objects OBJECT EXCLUDE_FROM_ALL ${fuzzers})
target_link_libraries(fuzzer_objects PRIVATE breakwatch_daemon)
add_custom_target(fuzzers)
if(BREAKWATCH_SANITIZE MATCHES fuzzer-no-link)
  foreach(path IN LISTS fuzzers)
    get_filename_component(name ${path} NAME_WE)
    add_executable(${name} EXCLUDE_FROM_ALL ${path})
    target_link_libraries(${name} PRIVATE breakwatch_daemon -fsanitize=fuzzer)
    add_dependencies(fuzzers ${name})
  endforeach()
endif()

# Someone who only wants the program need not have the tests' packages.
find_package(Catch2 QUIET)
add_custom_target(tests DEPENDS breakwatch)
if(NOT Catch2_FOUND)
  add_custom_command(TARGET tests POST_BUILD
    COMMAND ${CMAKE_COMMAND} -E echo "The tests need Catch2; ./run test installs it."
    COMMAND ${CMAKE_COMMAND} -E false)
  return()
endif()

find_package(simdjson REQUIRED)
file(GLOB unit_sources CONFIGURE_DEPENDS base/*.cc config/*.cc daemon/*.cc detectors/*.cc)
add_executable(unit_tests EXCLUDE_FROM_ALL catch_main.cc ${unit_sources})
target_link_libraries(unit_tests PRIVATE test_support Catch2::Catch2 simdjson::simdjson)
target_compile_options(unit_tests PRIVATE $<$<CONFIG:Release>:-O1>)  # Compiles much faster.
target_precompile_headers(unit_tests PRIVATE catch.h <fmt/format.h> <google/protobuf/message.h>
  <google/protobuf/map_field_inl.h> <absl/container/btree_map.h> <absl/container/flat_hash_map.h>)
set_source_files_properties(catch_main.cc PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
include(${Catch2_DIR}/Catch.cmake)
catch_discover_tests(unit_tests)

# System tests are in Python, so that the protocol is tried by a client that shares no code with the
# daemon. Debian's pyzmq serves Debian's interpreter, which need not be the first on the PATH.
find_program(SYSTEM_PYTHON python3 HINTS /usr/bin)
file(GLOB definitions CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/proto/breakwatch/v1/*.proto)
set(generated ${CMAKE_CURRENT_BINARY_DIR}/breakwatch/v1/event_pb2.py)
add_custom_command(OUTPUT ${generated} DEPENDS ${definitions}
  COMMAND protobuf::protoc -I ${PROJECT_SOURCE_DIR}/proto --python_out=. ${definitions})
add_custom_target(python_messages DEPENDS ${generated})
add_dependencies(tests fuzzer_objects unit_tests python_messages)

file(GLOB system_tests CONFIGURE_DEPENDS system/test_*.py)
foreach(path IN LISTS system_tests)
  get_filename_component(module ${path} NAME_WE)
  add_test(NAME system.${module} COMMAND ${SYSTEM_PYTHON} -B -m unittest -v ${module}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/system)
  set_tests_properties(system.${module} PROPERTIES TIMEOUT 1500 ENVIRONMENT
    "BREAKWATCH=$<TARGET_FILE:breakwatch>;PYTHONPATH=${CMAKE_CURRENT_BINARY_DIR};\
BREAKWATCH_SANITIZE=${BREAKWATCH_SANITIZE}")
endforeach()
