foreach(example IN ITEMS FirstSolve BelosFactory GmresPreconditioner StratimikosStrategy TimeStepping)
  add_executable(${example} ${example}.cpp)
  target_link_libraries(${example} PRIVATE Cimmino::Cimmino)
  cimmino_add_mpi_test(example.${example} 2 $<TARGET_FILE:${example}>)
endforeach()
configure_file(belos.xml . COPYONLY)
configure_file(stratimikos.xml . COPYONLY)

# The library does not need NOX, so a Trilinos without it only lacks this example.
find_library(Cimmino_NOX_LIBRARY NAMES trilinos_nox nox)
if(Cimmino_NOX_LIBRARY)
  add_executable(NoxNewton NoxNewton.cpp)
  target_link_libraries(NoxNewton PRIVATE Cimmino::Cimmino ${Cimmino_NOX_LIBRARY})
  cimmino_add_mpi_test(example.NoxNewton 2 $<TARGET_FILE:NoxNewton>)
  cimmino_add_mpi_test(example.NoxNewton.solver 2 $<TARGET_FILE:NoxNewton> stratimikos.xml)
  configure_file(nox.xml . COPYONLY)
endif()

# As a user would build them, with MPI's compilers and pkg-config.
set(sources first_solve.c)
if(TARGET CimminoFortran)
  list(APPEND sources first_solve.f90)
endif()
foreach(source IN LISTS sources)
  cimmino_add_test(example.${source} 2 ${PROJECT_SOURCE_DIR}/test/package/compile ${PROJECT_BINARY_DIR}
                   ${CMAKE_CURRENT_SOURCE_DIR}/${source})
endforeach()

if(TARGET CimminoPython)
  foreach(script IN ITEMS tomography scattering)
    cimmino_add_test(example.${script} 1 ${Python_EXECUTABLE} -B ${CMAKE_CURRENT_SOURCE_DIR}/${script}.py
                     $<TARGET_FILE:CimminoProgram>)
  endforeach()
  cimmino_add_mpi_test(example.fenicsx 2 ${Python_EXECUTABLE} -B ${CMAKE_CURRENT_SOURCE_DIR}/fenicsx_elasticity.py)
  set_tests_properties(example.fenicsx.np2 PROPERTIES SKIP_REGULAR_EXPRESSION "No module named '(ufl|dolfinx)'")
endif()
