# Finds what the library and its users link, as the imported target Cimmino::Trilinos. The project and
# its installed package both include this file, so the installed tree holds no path of the build machine.

if(TARGET Cimmino::Trilinos)
  return()
endif()

# A function keeps the many variables of these packages out of the scope of the caller.
function(cimmino_find_trilinos)
  find_package(MPI REQUIRED COMPONENTS CXX)
  find_package(Trilinos REQUIRED COMPONENTS Amesos2 Belos Ifpack2 Stratimikos Tpetra Zoltan2Core)
  if(Trilinos_VERSION VERSION_LESS 13.2)
    message(FATAL_ERROR "Cimmino needs Trilinos 13.2 or later, and found ${Trilinos_VERSION}")
  endif()

  set(blas_and_lapack ${Trilinos_TPL_LIBRARIES})
  list(FILTER blas_and_lapack INCLUDE REGEX "blas|lapack|mkl")
  set(includes "")
  foreach(directory IN LISTS Trilinos_INCLUDE_DIRS Trilinos_TPL_INCLUDE_DIRS)
    if(IS_DIRECTORY "${directory}")
      get_filename_component(directory "${directory}" ABSOLUTE)
      list(APPEND includes "${directory}")
    endif()
  endforeach()
  list(REMOVE_DUPLICATES includes)

  find_package(Threads REQUIRED)  # Before glibc 2.34 they are a library of their own.

  # Trilinos's headers need the standard that it was built with.
  set(standards 17 ${Kokkos_CXX_STANDARD})
  if(Trilinos_VERSION VERSION_GREATER_EQUAL 17)
    list(APPEND standards 20)
  endif()

  add_library(Cimmino::Trilinos INTERFACE IMPORTED GLOBAL)
  target_include_directories(Cimmino::Trilinos INTERFACE ${includes} ${MPI_CXX_INCLUDE_DIRS})
  target_compile_definitions(Cimmino::Trilinos INTERFACE ${MPI_CXX_COMPILE_DEFINITIONS})
  target_link_options(Cimmino::Trilinos INTERFACE "SHELL:${MPI_CXX_LINK_FLAGS}")
  # Paths, not targets: imported targets would not be visible to a project that fetched this one.
  foreach(library IN LISTS Trilinos_LIBRARIES)
    if(TARGET ${library})
      get_target_property(features ${library} INTERFACE_COMPILE_FEATURES)
      string(REGEX MATCHALL "2[0-9]" newer "${features}")
      list(APPEND standards ${newer})
      get_target_property(type ${library} TYPE)
      if(NOT type STREQUAL "INTERFACE_LIBRARY")
        get_target_property(library ${library} LOCATION)
      endif()
    endif()
    target_link_libraries(Cimmino::Trilinos INTERFACE ${library})
  endforeach()
  if(NOT Trilinos_BUILD_SHARED_LIBS)
    target_link_libraries(Cimmino::Trilinos INTERFACE ${Trilinos_TPL_LIBRARIES})
  endif()
  target_link_libraries(Cimmino::Trilinos INTERFACE ${blas_and_lapack} ${MPI_CXX_LIBRARIES} ${CMAKE_THREAD_LIBS_INIT})
  list(SORT standards)
  list(GET standards -1 standard)
  target_compile_features(Cimmino::Trilinos INTERFACE cxx_std_${standard})
  set_target_properties(Cimmino::Trilinos PROPERTIES CXX_STANDARD ${standard})
  set(Cimmino_TRILINOS_VERSION "${Trilinos_VERSION}" PARENT_SCOPE)
endfunction()

cimmino_find_trilinos()
