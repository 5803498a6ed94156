# What `cmake --install` and the Debian package hold.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/breakwatch)
set(header_dir ${CMAKE_INSTALL_INCLUDEDIR}/breakwatch)
set_target_properties(breakwatch_detectors PROPERTIES EXPORT_NAME detectors)
install(TARGETS breakwatch_detectors EXPORT targets INCLUDES DESTINATION ${header_dir})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/detectors DESTINATION ${header_dir}
        FILES_MATCHING PATTERN *.h)
install(EXPORT targets NAMESPACE breakwatch:: FILE breakwatch-targets.cmake
        DESTINATION ${package_dir})
write_basic_package_version_file(breakwatch-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES breakwatch-config.cmake ${CMAKE_CURRENT_BINARY_DIR}/breakwatch-config-version.cmake
        DESTINATION ${package_dir})
if(NOT BREAKWATCH_DAEMON)
  return()
endif()

install(TARGETS breakwatch)

# Debian wants these compressed, and with no time in them.
function(install_compressed source name destination)
  set(packed ${CMAKE_CURRENT_BINARY_DIR}/${name}.gz)
  install(CODE "execute_process(COMMAND gzip -9n INPUT_FILE \"${source}\" OUTPUT_FILE \"${packed}\"
                                COMMAND_ERROR_IS_FATAL ANY)")
  install(FILES ${packed} DESTINATION ${destination})
endfunction()
set(maintainer "The breakwatch project <maintainers@breakwatch.invalid>")
string(TIMESTAMP built "%a, %d %b %Y %H:%M:%S +0000" UTC)
configure_file(debian/changelog.in changelog @ONLY)
install_compressed(${CMAKE_CURRENT_SOURCE_DIR}/breakwatch.1 breakwatch.1 ${CMAKE_INSTALL_MANDIR}/man1)
install_compressed(${CMAKE_CURRENT_BINARY_DIR}/changelog changelog ${CMAKE_INSTALL_DOCDIR})

install(FILES debian/copyright DESTINATION ${CMAKE_INSTALL_DOCDIR})
foreach(part libjs-dygraphs libboost-dev libeigen3-dev libcli11-dev cppzmq-dev
             libhowardhinnant-date-dev)
  install(FILES /usr/share/doc/${part}/copyright DESTINATION ${CMAKE_INSTALL_DOCDIR}/notices
          RENAME ${part} OPTIONAL)
endforeach()

install(DIRECTORY ${PROJECT_SOURCE_DIR}/proto/breakwatch DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES ${PROJECT_SOURCE_DIR}/config/breakwatch.yaml ${PROJECT_SOURCE_DIR}/config/prometheus.yaml
        DESTINATION ${CMAKE_INSTALL_DATADIR}/breakwatch)
install(FILES ${PROJECT_SOURCE_DIR}/config/grafana.json
        DESTINATION ${CMAKE_INSTALL_DATADIR}/breakwatch)
install(FILES ${PROJECT_SOURCE_DIR}/README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs ${PROJECT_SOURCE_DIR}/examples
        DESTINATION ${CMAKE_INSTALL_DOCDIR} USE_SOURCE_PERMISSIONS PATTERN __pycache__ EXCLUDE)

# The unit names the program by its full path, which is known only on installing.
install(CODE "
  set(program \"\${CMAKE_INSTALL_PREFIX}/${CMAKE_INSTALL_BINDIR}/breakwatch\")
  configure_file(\"${CMAKE_CURRENT_SOURCE_DIR}/breakwatch.service.in\"
                 \"${CMAKE_CURRENT_BINARY_DIR}/breakwatch.service\" @ONLY)")
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/breakwatch.service DESTINATION lib/systemd/system)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT ${maintainer})
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "structural-break monitoring daemon")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "Watches live time series, and says what changed, when, and whether shocks\nnow fade or stay.")
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# The program loads these libraries when it needs them, so dpkg-shlibdeps cannot see them.
pkg_get_variable(nats_dir libnats libdir)
find_library(NATS_LIBRARY nats HINTS ${nats_dir} REQUIRED)
file(READ_SYMLINK ${NATS_LIBRARY} nats_file)
string(REGEX MATCH "[0-9]+\\.[0-9]+" nats_version ${nats_file})
set(CPACK_DEBIAN_PACKAGE_DEPENDS "tzdata, libarchive13, libcurl4, libnats${nats_version}")
# For the unit's /bin/kill, and the scripts' useradd and deb-systemd-invoke.
string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", procps, passwd, init-system-helpers (>= 1.52)")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS ca-certificates)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
foreach(script postinst prerm postrm)
  list(APPEND CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_SOURCE_DIR}/debian/${script})
endforeach()
set(CPACK_STRIP_FILES ON)
include(CPack)
