cmake_minimum_required(VERSION 3.20)
project(mag_calibration NONE)
include(../../packaging/ament.cmake)
ament_package()
