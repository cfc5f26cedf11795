cmake_minimum_required(VERSION 3.25)
project(Cimmino VERSION 1.0.0 LANGUAGES CXX
        DESCRIPTION "Block Cimmino solver for large sparse systems, on Trilinos")

option(Cimmino_BUILD_PROGRAM "Build the cimmino program" ${PROJECT_IS_TOP_LEVEL})
option(Cimmino_BUILD_PYTHON "Build the Python module, if its tools are found" ${PROJECT_IS_TOP_LEVEL})
option(Cimmino_BUILD_TESTS "Build the tests, examples and benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(Cimmino_WERROR "Treat compiler warnings as errors" OFF)
option(Cimmino_FUZZ "Build the libFuzzer targets in place of the tests" OFF)
set(Cimmino_DATA_DIR "${PROJECT_SOURCE_DIR}/../shared" CACHE PATH
    "Folder with matrices/ and formats/; the tests that need it are skipped without it")

if(PROJECT_IS_TOP_LEVEL)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
  endif()
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
add_compile_options(-Wall -Wextra -Wshadow $<$<BOOL:${Cimmino_WERROR}>:-Werror>)
add_link_options(LINKER:--as-needed)

include(GNUInstallDirs)
include(cmake/CimminoDependencies.cmake)

add_subdirectory(src)
include(cmake/Install.cmake)
if(Cimmino_BUILD_TESTS)
  enable_testing()
  add_subdirectory(test)
endif()
