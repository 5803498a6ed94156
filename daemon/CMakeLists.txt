find_package(absl REQUIRED)
find_package(CLI11 REQUIRED)
find_package(EXPAT 2.4 REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(simdjson REQUIRED)
find_package(spdlog REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(SQLite3 3.34 REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(prometheus REQUIRED IMPORTED_TARGET prometheus-cpp-core)
pkg_check_modules(snappy REQUIRED IMPORTED_TARGET snappy)
# Only their headers: they are loaded when they are needed.
pkg_check_modules(loaded REQUIRED libarchive libcurl libnats)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash>=0.8)
pkg_check_modules(zmq REQUIRED IMPORTED_TARGET libzmq)
# CMake spells Kerberos's unused -isystem otherwise on its second run, which would rebuild everything.
list(FILTER zmq_INCLUDE_DIRS EXCLUDE REGEX krb5)
set_target_properties(PkgConfig::zmq PROPERTIES
  INTERFACE_COMPILE_OPTIONS "" INTERFACE_INCLUDE_DIRECTORIES "${zmq_INCLUDE_DIRS}")

include(${PROJECT_SOURCE_DIR}/cmake/embed.cmake)
set(demo_files nile.csv real_interest.csv uk_driver_deaths.csv us_macro.csv)
list(TRANSFORM demo_files PREPEND ${PROJECT_SOURCE_DIR}/examples/data/)
file(GLOB page_files CONFIGURE_DEPENDS web/page/*.html web/page/*.css web/page/*.js)
find_file(DYGRAPHS dygraph.min.js PATHS /usr/share/javascript/dygraphs REQUIRED)
embed_text_files(${CMAKE_CURRENT_BINARY_DIR}/embedded.cc ${demo_files} ${page_files} ${DYGRAPHS})

# Everything but main(), so that tests and benchmarks can link it.
file(GLOB sources CONFIGURE_DEPENDS */*.cc)
add_library(breakwatch_daemon STATIC ${sources} ${CMAKE_CURRENT_BINARY_DIR}/embedded.cc)
target_compile_definitions(breakwatch_daemon PUBLIC BREAKWATCH_VERSION="${PROJECT_VERSION}")
target_link_libraries(breakwatch_daemon
  PUBLIC breakwatch_config breakwatch_proto absl::btree absl::flat_hash_map PkgConfig::xxhash
         PkgConfig::zmq Threads::Threads
  PRIVATE Boost::headers simdjson::simdjson spdlog::spdlog SQLite::SQLite3 PkgConfig::prometheus
          PkgConfig::snappy EXPAT::EXPAT OpenSSL::SSL ZLIB::ZLIB ${CMAKE_DL_LIBS})
target_include_directories(breakwatch_daemon SYSTEM PRIVATE ${loaded_INCLUDE_DIRS})
target_precompile_headers(breakwatch_daemon PRIVATE <fmt/format.h> <google/protobuf/message.h>
  <google/protobuf/map_field_inl.h> <algorithm> <cmath> <deque> <functional> <variant> <zmq.hpp>)

add_executable(breakwatch main.cc)
target_link_options(breakwatch PRIVATE LINKER:--as-needed)
target_link_libraries(breakwatch PRIVATE breakwatch_daemon CLI11::CLI11)
