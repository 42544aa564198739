# The kernels, for other projects:
#     add_subdirectory(path/to/edgesoh/csrc esoh_kernels)
#     target_link_libraries(your_target PRIVATE esoh::kernels)
cmake_minimum_required(VERSION 3.16...3.31)
project(esoh_kernels LANGUAGES C)

file(GLOB sources CONFIGURE_DEPENDS esoh_*.c)
# Only the gateway normalises and filters whole blocks. A device gets those steps from `edgesoh embed`.
list(FILTER sources EXCLUDE REGEX "/esoh_(signals|wavelets)\\.c$")
add_library(esoh_kernels STATIC ${sources})
add_library(esoh::kernels ALIAS esoh_kernels)
target_include_directories(esoh_kernels PUBLIC "${CMAKE_CURRENT_SOURCE_DIR}")
target_compile_features(esoh_kernels PUBLIC c_std_99)

if(CMAKE_C_COMPILER_ID MATCHES "GNU|Clang" AND NOT MSVC)
    # Without fused multiply-add, every chip rounds as the gateway does. The kernels need NaN, so a project's
    # -ffast-math is undone. Sections let the linker's --gc-sections drop what is not called.
    target_compile_options(esoh_kernels PRIVATE -fno-fast-math -ffp-contract=off -ffunction-sections -fdata-sections)
    target_link_libraries(esoh_kernels PUBLIC m)
endif()
