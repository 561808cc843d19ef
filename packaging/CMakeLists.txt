# The pip build: all ROS packages in one wheel. It lives here because colcon would take a root CMakeLists.txt for
# the only package.
cmake_minimum_required(VERSION 3.21)
project(limbtrack_wheel C CXX)
get_filename_component(root ${CMAKE_CURRENT_SOURCE_DIR} DIRECTORY)

# Build requirements lie in pip's overlay or in uv's temporary venv, so only Python knows where.
function(python_prints result code)
  execute_process(COMMAND ${Python_EXECUTABLE} -c "import importlib.metadata as m\n${code}"
    OUTPUT_VARIABLE printed OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  set(${result} ${printed} PARENT_SCOPE)
endfunction()

python_prints(eigen_prefix "print(m.distribution('cmeel-eigen').locate_file('cmeel.prefix'))")
list(APPEND CMAKE_PREFIX_PATH ${eigen_prefix})
set(Python3_EXECUTABLE ${Python_EXECUTABLE})
include(${root}/src/imu_fusion/core.cmake)
install(TARGETS ${CORE_MODULES} LIBRARY DESTINATION imu_fusion COMPONENT wheel)

install(DIRECTORY ${root}/launch ${root}/urdf DESTINATION ${SKBUILD_DATA_DIR}/share/limbtrack COMPONENT wheel
  PATTERN __pycache__ EXCLUDE)

# ROS has wheels for Linux on x86-64 alone. Elsewhere this wheel holds only the offline tools.
python_prints(ros_wheels "print(sum(1 for _ in m.distributions(name='ros-ament-cmake')))")
if(NOT ros_wheels)
  return()
endif()

include(tf2_msgs.cmake)
include(nodes.cmake)

# The environment becomes an ament prefix, in which `ros2 run` and `ros2 launch` find the packages.
file(TOUCH ${CMAKE_BINARY_DIR}/marker)
file(GLOB manifests ${root}/src/*/package.xml)
foreach(manifest IN LISTS manifests)
  get_filename_component(source_dir ${manifest} DIRECTORY)
  get_filename_component(package ${source_dir} NAME)
  install(FILES ${manifest} DESTINATION ${SKBUILD_DATA_DIR}/share/${package} COMPONENT wheel)
  install(FILES ${CMAKE_BINARY_DIR}/marker RENAME ${package} COMPONENT wheel
    DESTINATION ${SKBUILD_DATA_DIR}/share/ament_index/resource_index/packages)
  install_node_launchers(${source_dir} ${package} "\${0%/*}/../../bin/python" ${SKBUILD_DATA_DIR}/lib/${package}
    COMPONENT wheel)
endforeach()
install(FILES limbtrack_ament.pth DESTINATION . COMPONENT wheel)
