# What every package does in a colcon build: install its Python package and its nodes.
find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(Python3 REQUIRED COMPONENTS Interpreter)
include(${CMAKE_CURRENT_LIST_DIR}/nodes.cmake)

ament_python_install_package(${PROJECT_NAME} PACKAGE_DIR ${PROJECT_SOURCE_DIR}/${PROJECT_NAME})
install_node_launchers(${PROJECT_SOURCE_DIR} ${PROJECT_NAME} ${Python3_EXECUTABLE} lib/${PROJECT_NAME})
