cmake_minimum_required(VERSION 3.20)
project(hand_pose NONE)
include(../../packaging/ament.cmake)
ament_package()
