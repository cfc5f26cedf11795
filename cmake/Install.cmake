include(CMakePackageConfigHelpers)

# These headers are the public interface. All others are internal, and are not installed.
set(public_headers Solver.hpp ComplexSolver.hpp core/Error.hpp core/Result.hpp core/Statistics.hpp core/Types.hpp
    adapters/Belos.hpp adapters/Ifpack2.hpp adapters/LinearSolver.hpp adapters/Stratimikos.hpp)
foreach(header IN LISTS public_headers)
  get_filename_component(folder Cimmino/${header} DIRECTORY)
  install(FILES src/Cimmino/${header} DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/${folder})
endforeach()

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/Cimmino)
set_target_properties(Cimmino PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS Cimmino EXPORT CimminoTargets)
install(EXPORT CimminoTargets NAMESPACE Cimmino:: DESTINATION ${package_folder})
write_basic_package_version_file(CimminoConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES cmake/CimminoConfig.cmake cmake/CimminoDependencies.cmake
        ${PROJECT_BINARY_DIR}/CimminoConfigVersion.cmake DESTINATION ${package_folder})

install(FILES src/c/cimmino.h TYPE INCLUDE)

# One pkg-config file for the build folder, and one that moves with the installed tree.
find_package(MPI REQUIRED COMPONENTS CXX)
list(TRANSFORM MPI_CXX_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE pc_mpi_includes)
list(JOIN pc_mpi_includes " " pc_mpi_includes)
list(JOIN MPI_CXX_LIBRARIES " " pc_mpi_libraries)
set(pc_prefix ${PROJECT_BINARY_DIR})
set(pc_libdir ${PROJECT_BINARY_DIR}/src)
set(pc_includedir ${PROJECT_SOURCE_DIR}/src/c)
configure_file(cmake/cimmino.pc.in cimmino.pc @ONLY)
file(RELATIVE_PATH prefix_from_file ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH includes_from_prefix ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
set(pc_prefix "\${pcfiledir}/${prefix_from_file}")
set(pc_libdir "\${pcfiledir}/..")
set(pc_includedir "\${prefix}/${includes_from_prefix}")
configure_file(cmake/cimmino.pc.in installed/cimmino.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/installed/cimmino.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

if(NOT TARGET CimminoProgram)
  return()
endif()

file(RELATIVE_PATH libraries_from_program ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(CimminoProgram PROPERTIES INSTALL_RPATH "$ORIGIN/${libraries_from_program}"
                      INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS CimminoProgram)
install(PROGRAMS ${PROJECT_BINARY_DIR}/cimmino-plot TYPE BIN)
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DATAROOTDIR}/doc/cimmino)
install(DIRECTORY doc DESTINATION ${CMAKE_INSTALL_DATAROOTDIR}/doc/cimmino)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_NAME cimmino)
  set(CPACK_PACKAGE_CONTACT "Cimmino maintainers")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION math)
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
  # The shared libraries are found from the binaries. These others are what building against it needs.
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "trilinos-all-dev, libopenmpi-dev, openmpi-bin, libopenblas-dev | liblapack-dev")
  if(TARGET CimminoPython)
    string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", python3-numpy, python3-scipy")
  endif()
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "python3-matplotlib")
  include(CPack)
endif()
