# An application outside the project, in Fortran alone.
cmake_minimum_required(VERSION 3.25)
project(Application Fortran)

find_package(Cimmino 1.0 REQUIRED COMPONENTS Fortran)
add_executable(application first_solve.f90)
target_link_libraries(application PRIVATE Cimmino::Fortran)
