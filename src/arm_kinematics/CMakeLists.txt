cmake_minimum_required(VERSION 3.20)
project(arm_kinematics NONE)
include(../../packaging/ament.cmake)
ament_package()
