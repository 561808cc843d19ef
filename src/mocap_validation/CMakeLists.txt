cmake_minimum_required(VERSION 3.20)
project(mocap_validation NONE)
include(../../packaging/ament.cmake)
ament_package()
