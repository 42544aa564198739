# cmake -S firmware_bridge/example -B build/firmware && cmake --build build/firmware
cmake_minimum_required(VERSION 3.16...3.31)
set(CMAKE_TOOLCHAIN_FILE "${CMAKE_CURRENT_LIST_DIR}/cortex-m4.cmake" CACHE FILEPATH "The compiler and the chip")
set(CMAKE_BUILD_TYPE MinSizeRel CACHE STRING "How to optimise")
project(esoh_example LANGUAGES C)

set(CMAKE_C_STANDARD 99)
add_compile_options(-Wall -Wextra -Wpedantic -Wconversion -fstack-usage)
add_subdirectory(../../csrc esoh_kernels)
add_subdirectory(.. esoh_bridge)

set(memory_map "${CMAKE_CURRENT_SOURCE_DIR}/mps2.ld")
add_executable(firmware main.c health.c sensor_synthetic.c board_mps2.c)
target_link_libraries(firmware PRIVATE esoh::kernels esoh::bridge)
target_link_options(firmware PRIVATE -nostartfiles "-T${memory_map}" LINKER:--gc-sections LINKER:-Map=firmware.map)
set_target_properties(firmware PROPERTIES SUFFIX .elf LINK_DEPENDS "${memory_map}")
