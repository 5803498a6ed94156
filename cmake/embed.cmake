# Writes a C++ source that defines EmbeddedFile() over the given text files.
function(embed_text_files output)
  set(cases "")
  foreach(path IN LISTS ARGN)
    get_filename_component(name ${path} NAME)
    file(READ ${path} text)
    string(REGEX REPLACE "//# sourceMappingURL=.*" "" text "${text}")
    string(APPEND cases "  if (name == \"${name}\") return R\"embedded(${text})embedded\";\n")
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${path})
  endforeach()
  file(CONFIGURE OUTPUT ${output} @ONLY CONTENT [[
#include "daemon/embedded.h"
std::string_view breakwatch::EmbeddedFile(std::string_view name) {
@cases@  return {};
}
]])
  # The standard promises string literals of only 64 KiB.
  set_source_files_properties(${output} PROPERTIES COMPILE_OPTIONS -Wno-overlength-strings
                                                   SKIP_PRECOMPILE_HEADERS ON)
endfunction()
