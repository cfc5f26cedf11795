find_package(MPI COMPONENTS Fortran)
if(NOT MPI_Fortran_FOUND OR NOT MPI_Fortran_HAVE_F08_MODULE)
  message(STATUS "The Fortran module is left out: it needs MPI's module mpi_f08")
  return()
endif()

add_library(CimminoFortran SHARED cimmino.f90)
add_library(Cimmino::Fortran ALIAS CimminoFortran)
set_target_properties(CimminoFortran PROPERTIES OUTPUT_NAME cimmino_fortran EXPORT_NAME Fortran
                      VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
                      LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/src
                      Fortran_MODULE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR} Fortran_PREPROCESS OFF)
cimmino_set_final_run_path(CimminoFortran "$ORIGIN")
target_link_libraries(CimminoFortran PUBLIC MPI::MPI_Fortran PRIVATE $<LINK_ONLY:Cimmino>)

# The module has a folder of its own: pkg-config drops -I/usr/include, where gfortran does not look for modules.
# Its source goes with it, as a compiled module serves only the compiler that made it.
set(module_folder ${CMAKE_INSTALL_INCLUDEDIR}/Cimmino/fortran)
target_include_directories(CimminoFortran INTERFACE $<BUILD_INTERFACE:${CMAKE_CURRENT_BINARY_DIR}>
                           $<INSTALL_INTERFACE:${module_folder}>)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/cimmino.mod cimmino.f90 DESTINATION ${module_folder})
install(TARGETS CimminoFortran EXPORT CimminoFortranTargets)
install(EXPORT CimminoFortranTargets NAMESPACE Cimmino:: DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/Cimmino)
