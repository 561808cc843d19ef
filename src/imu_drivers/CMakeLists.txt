cmake_minimum_required(VERSION 3.20)
project(imu_drivers NONE)
include(../../packaging/ament.cmake)
ament_package()
