# Each module in <package>/nodes/ is an executable for `ros2 run`, unless its name begins with an underscore.
# `python` is the interpreter as the launcher's shell should spell it. Further arguments go to install().
function(install_node_launchers source_dir package python destination)
  file(GLOB modules CONFIGURE_DEPENDS ${source_dir}/${package}/nodes/[a-z]*.py)
  foreach(module IN LISTS modules)
    get_filename_component(node ${module} NAME_WE)
    set(launcher ${CMAKE_CURRENT_BINARY_DIR}/launchers/${package}/${node})
    file(WRITE ${launcher} "#!/bin/sh\nexec \"${python}\" -m ${package}.nodes.${node} \"$@\"\n")
    install(PROGRAMS ${launcher} DESTINATION ${destination} ${ARGN})
  endforeach()
endfunction()
