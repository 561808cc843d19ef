cmake_minimum_required(VERSION 3.20)
project(limb_sim NONE)
include(../../packaging/ament.cmake)
ament_package()
