find_package(MPI REQUIRED COMPONENTS CXX)

# Open MPI refuses root, and more ranks than cores, unless told. Shared memory alone starts soonest.
set(mpi_environment OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
    OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_pml=ob1
    OMPI_MCA_btl=^tcp,openib,ofi,uct OMPI_MCA_btl_vader_single_copy_mechanism=none)
# Open MPI 6 has renamed the two settings of Open MPI 5's launcher, and complains of the old names.
execute_process(COMMAND ${MPIEXEC_EXECUTABLE} --version OUTPUT_VARIABLE launcher ERROR_QUIET)
if(launcher MATCHES "Open MPI\\) 5")
  list(APPEND mpi_environment PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
       PRTE_MCA_hwloc_default_binding_policy=none)
else()
  list(APPEND mpi_environment PRTE_MCA_mapby=:oversubscribe PRTE_MCA_bindto=none)
endif()

# Exit status 77 marks a test as skipped. Each test has a folder of its own for Open MPI's session files, as
# launchers that start together race to create and remove the common one.
function(cimmino_add_test name processors)
  add_test(NAME ${name} COMMAND ${ARGN})
  string(MD5 key "${PROJECT_BINARY_DIR} ${name}")
  string(SUBSTRING ${key} 0 12 key)
  set(environment ${mpi_environment} OMPI_MCA_orte_top_session_dir=/tmp/cimmino-${key}
      CIMMINO=$<TARGET_FILE:CimminoProgram> CIMMINO_DATA=${Cimmino_DATA_DIR} MPIEXEC=${MPIEXEC_EXECUTABLE}
      PYTHONPATH=${PROJECT_BINARY_DIR}/python)
  set_tests_properties(${name} PROPERTIES PROCESSORS ${processors} TIMEOUT 300 SKIP_RETURN_CODE 77
                       ENVIRONMENT "${environment}")
endfunction()

function(cimmino_add_mpi_test name ranks)
  cimmino_add_test(${name}.np${ranks} ${ranks} ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} ${ARGN})
endfunction()

add_subdirectory(fuzz)
if(Cimmino_FUZZ)
  return()
endif()

# The time goes into Trilinos's headers and into the library, so optimizing test code gains nothing.
add_compile_options(-O0)
add_subdirectory(unit)
add_subdirectory(regression)
add_subdirectory(program)
add_subdirectory(python)
add_subdirectory(workers)
if(TARGET CimminoFortran)
  add_subdirectory(fortran)
endif()
add_subdirectory(package)
add_subdirectory(performance)
add_subdirectory(../example example)

cimmino_add_test(doc.reference 1 ${Python_EXECUTABLE} -B ${PROJECT_SOURCE_DIR}/.ci/reference.py --check)
