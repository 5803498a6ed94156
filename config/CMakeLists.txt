find_package(PkgConfig REQUIRED)
find_package(yaml-cpp REQUIRED)
pkg_check_modules(re2 REQUIRED re2)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(breakwatch_config STATIC ${sources})
target_link_libraries(breakwatch_config PUBLIC breakwatch::detectors breakwatch_base
                                        PRIVATE ${re2_LINK_LIBRARIES})
if(TARGET yaml-cpp::yaml-cpp)
  target_link_libraries(breakwatch_config PRIVATE yaml-cpp::yaml-cpp)
else()
  target_link_libraries(breakwatch_config PRIVATE yaml-cpp)
endif()
