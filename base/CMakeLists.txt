# Times, text and small files, for the configuration and the daemon alike.
find_package(absl REQUIRED)
find_package(date REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(breakwatch_base STATIC ${sources})
target_include_directories(breakwatch_base PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(breakwatch_base PUBLIC fmt::fmt PRIVATE absl::time date::date)
