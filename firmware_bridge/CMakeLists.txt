# The encoder, for other projects:
#     add_subdirectory(path/to/edgesoh/firmware_bridge esoh_bridge)
#     target_link_libraries(your_target PRIVATE esoh::bridge)
cmake_minimum_required(VERSION 3.16...3.31)
project(esoh_bridge LANGUAGES C)

add_library(esoh_bridge STATIC esoh_bridge.c)
add_library(esoh::bridge ALIAS esoh_bridge)
target_include_directories(esoh_bridge PUBLIC "${CMAKE_CURRENT_SOURCE_DIR}")
target_compile_features(esoh_bridge PUBLIC c_std_99)
