cmake_minimum_required(VERSION 3.18)
project(scptraj LANGUAGES C CXX)

option(SCPTRAJ_SANITIZE "Build the kernel under the address and undefined-behaviour sanitizers" OFF)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

file(GLOB binding_sources CONFIGURE_DEPENDS scptraj/kernel/binding/*.cpp)
nanobind_add_module(_core NOSTRIP ${binding_sources})
install(TARGETS _core LIBRARY DESTINATION scptraj/kernel)

file(GLOB_RECURSE kernel_sources CONFIGURE_DEPENDS scptraj/kernel/c/*.c)
list(TRANSFORM kernel_sources REPLACE "(.+)" "#include \"\\1\"")
list(JOIN kernel_sources "\n" kernel_includes)
file(CONFIGURE OUTPUT kernel_sources.h CONTENT "${kernel_includes}\n")

# The kernel is compiled for any processor, for AVX2 and for AVX-512. The binding chooses at run time.
function(add_kernel name)
  add_library(${name} OBJECT scptraj/kernel/binding/dispatch.c)
  target_include_directories(${name} PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
  set_target_properties(${name} PROPERTIES C_STANDARD 99 POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)
  target_compile_definitions(${name} PRIVATE SCP_KERNEL=scp_${name}_kernel)
  if(NOT MSVC)
    target_compile_options(${name} PRIVATE -O3 -Wall -Wextra -fexceptions -fno-math-errno -fno-trapping-math -ffp-contract=off ${ARGN})
  endif()
  if(SCPTRAJ_SANITIZE)
    target_compile_options(${name} PRIVATE -g -O1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  endif()
  target_link_libraries(_core PRIVATE ${name})
endfunction()

if(SCPTRAJ_SANITIZE)
  target_compile_definitions(_core PRIVATE SCP_GUARD_ARRAYS)
  target_compile_options(_core PRIVATE -g -fsanitize=address)
  target_link_options(_core PRIVATE -fsanitize=address,undefined)
endif()

add_kernel(portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT MSVC AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  add_kernel(avx2 -mavx2 -mfma)
  add_kernel(avx512 -mavx2 -mfma -mavx512f -mavx512vl -mavx512dq -mprefer-vector-width=512)
  target_compile_definitions(_core PRIVATE SCP_HAS_X86_KERNELS)
endif()
