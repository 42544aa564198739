# The kernels, for other projects:
#     add_subdirectory(path/to/edgesoh/csrc esoh_kernels)
#     target_link_libraries(your_target PRIVATE esoh::kernels)
# esoh::gateway adds those that only a gateway runs, and is built only if it is asked for.
cmake_minimum_required(VERSION 3.16...3.31)
project(esoh_kernels LANGUAGES C)

# By name, as these have a budget of flash. A new file is the gateway's until it is listed here.
set(device_sources esoh_particles.c esoh_phases.c esoh_screen.c esoh_steps.c esoh_symbols.c esoh_trace.c esoh_trend.c
    esoh_window_fit.c)
file(GLOB gateway_sources RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS esoh_*.c)
list(REMOVE_ITEM gateway_sources ${device_sources})

add_library(esoh_kernels STATIC ${device_sources})
add_library(esoh::kernels ALIAS esoh_kernels)
target_include_directories(esoh_kernels PUBLIC "${CMAKE_CURRENT_SOURCE_DIR}")
target_compile_features(esoh_kernels PUBLIC c_std_99)

add_library(esoh_gateway STATIC EXCLUDE_FROM_ALL ${gateway_sources})
add_library(esoh::gateway ALIAS esoh_gateway)
target_link_libraries(esoh_gateway PUBLIC esoh_kernels)

if(CMAKE_C_COMPILER_ID MATCHES "GNU|Clang" AND NOT MSVC)
    # Without fused multiply-add, every chip rounds as the gateway does. The kernels need NaN, so a project's
    # -ffast-math is undone. They never read errno. Sections let the linker's --gc-sections drop what is not called.
    foreach(target esoh_kernels esoh_gateway)
        target_compile_options(${target} PRIVATE
            -fno-fast-math -fno-math-errno -ffp-contract=off -ffunction-sections -fdata-sections)
    endforeach()
    target_link_libraries(esoh_kernels PUBLIC m)
endif()
