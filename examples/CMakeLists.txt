add_executable(find_break EXCLUDE_FROM_ALL library/find_break.cc)
target_link_libraries(find_break PRIVATE breakwatch::detectors)

add_dependencies(tests find_break)
add_test(NAME library_example COMMAND find_break)
set_tests_properties(library_example PROPERTIES
  PASS_REGULAR_EXPRESSION "break at (199|200|201):.*verdict: segmented_trend")
