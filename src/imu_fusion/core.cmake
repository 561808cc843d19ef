# The C++ core, for both the colcon and the pip build. Each folder of cpp/ with a bindings.cpp is the extension
# imu_fusion._<folder>. Sets CORE_MODULES to their targets.
option(LIMBTRACK_WERROR "Treat warnings as errors" OFF)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)  # the estimators are headers, so link-time optimisation only costs time

find_package(Python3 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)

set(CORE_MODULES)
file(GLOB bindings CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/cpp/*/bindings.cpp)
foreach(binding IN LISTS bindings)
  get_filename_component(folder ${binding} DIRECTORY)
  get_filename_component(name ${folder} NAME)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  pybind11_add_module(_${name} ${sources})
  target_compile_features(_${name} PRIVATE cxx_std_17)
  target_include_directories(_${name} PRIVATE ${CMAKE_CURRENT_LIST_DIR}/cpp)
  target_link_libraries(_${name} PRIVATE Eigen3::Eigen)
  if(NOT MSVC)
    target_compile_options(_${name} PRIVATE -fno-math-errno -Wall -Wextra $<$<BOOL:${LIMBTRACK_WERROR}>:-Werror>)
  endif()
  list(APPEND CORE_MODULES _${name})
endforeach()
