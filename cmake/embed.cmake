# Writes a C++ source that defines cli::EmbeddedFile() over the given text files.
function(embed_text_files output)
  set(cases "")
  foreach(path IN LISTS ARGN)
    get_filename_component(name ${path} NAME)
    file(READ ${path} text)
    string(APPEND cases "  if (name == \"${name}\") return R\"embedded(${text})embedded\";\n")
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${path})
  endforeach()
  file(CONFIGURE OUTPUT ${output} @ONLY CONTENT [[
#include "daemon/cli/demo_data.h"
std::string_view breakwatch::cli::EmbeddedFile(std::string_view name) {
@cases@  return {};
}
]])
endfunction()
