add_executable(CimminoFortranTest module_test.f90)
target_link_libraries(CimminoFortranTest PRIVATE Cimmino::Fortran)
cimmino_add_mpi_test(fortran.module 2 $<TARGET_FILE:CimminoFortranTest>)

# An error that no status argument takes stops the program with its message.
cimmino_add_mpi_test(fortran.unchecked 2 $<TARGET_FILE:CimminoFortranTest> unchecked)
set_tests_properties(fortran.unchecked.np2 PROPERTIES PASS_REGULAR_EXPRESSION "cimmino: [^\n]*No Such Name")
