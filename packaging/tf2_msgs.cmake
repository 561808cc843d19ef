# tf2_msgs has no wheel, so it is generated against the ROS wheels and shipped in ours.
python_prints(ros_prefix "print(m.distribution('ros-ament-cmake').locate_file('').resolve().parents[2])")

include(ExternalProject)
set(stage ${CMAKE_BINARY_DIR}/tf2_msgs_stage)
set(with_ros ${CMAKE_COMMAND} -E env AMENT_PREFIX_PATH=${ros_prefix})
ExternalProject_Add(tf2_msgs
  SOURCE_DIR ${CMAKE_CURRENT_LIST_DIR}/tf2_msgs
  CONFIGURE_COMMAND ${with_ros} ${CMAKE_COMMAND} <SOURCE_DIR> -G${CMAKE_GENERATOR} -Wno-dev
    -DCMAKE_MAKE_PROGRAM=${CMAKE_MAKE_PROGRAM} -DCMAKE_BUILD_TYPE=Release -DBUILD_TESTING=OFF
    -DCMAKE_PREFIX_PATH=${ros_prefix} -DCMAKE_INSTALL_PREFIX=${stage}
    -DPython3_EXECUTABLE=${Python_EXECUTABLE} -DPYTHON_INSTALL_DIR=python
  BUILD_COMMAND ${with_ros} ${CMAKE_COMMAND} --build .
  INSTALL_COMMAND ${CMAKE_COMMAND} --install .)

install(DIRECTORY ${stage}/python/tf2_msgs DESTINATION . COMPONENT wheel PATTERN __pycache__ EXCLUDE PATTERN *.c EXCLUDE)
install(DIRECTORY ${stage}/lib ${stage}/share DESTINATION ${SKBUILD_DATA_DIR} COMPONENT wheel)
