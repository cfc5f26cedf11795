# Gives Cimmino::Cimmino for C++ and C and, to a project that has enabled Fortran, Cimmino::Fortran.

cmake_policy(VERSION 3.25)

# Trilinos can be found only with a C++ compiler, which a C or Fortran project has not asked for.
get_property(cimmino_languages GLOBAL PROPERTY ENABLED_LANGUAGES)
if(NOT CXX IN_LIST cimmino_languages)
  enable_language(CXX)
endif()
include("${CMAKE_CURRENT_LIST_DIR}/CimminoDependencies.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/CimminoTargets.cmake")

set(Cimmino_Fortran_FOUND FALSE)
if(Fortran IN_LIST cimmino_languages AND EXISTS "${CMAKE_CURRENT_LIST_DIR}/CimminoFortranTargets.cmake")
  find_package(MPI QUIET COMPONENTS Fortran)
  if(MPI_Fortran_FOUND)
    include("${CMAKE_CURRENT_LIST_DIR}/CimminoFortranTargets.cmake")
    set(Cimmino_Fortran_FOUND TRUE)
  endif()
endif()
unset(cimmino_languages)

if(Cimmino_FIND_REQUIRED_Fortran AND NOT Cimmino_Fortran_FOUND)
  set(Cimmino_FOUND FALSE)
  set(Cimmino_NOT_FOUND_MESSAGE
      "The Fortran module needs a project that enables Fortran, MPI for Fortran, and a Cimmino that was built with both")
endif()
