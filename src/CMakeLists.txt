find_path(Cimmino_MUMPS_INCLUDE_DIR dmumps_c.h PATH_SUFFIXES mumps REQUIRED)
foreach(name IN ITEMS dmumps smumps zmumps cmumps)
  find_library(Cimmino_${name}_LIBRARY ${name} REQUIRED)
  list(APPEND mumps_libraries ${Cimmino_${name}_LIBRARY})
endforeach()
find_path(Cimmino_METIS_INCLUDE_DIR metis.h REQUIRED)
find_library(Cimmino_METIS_LIBRARY metis REQUIRED)
find_path(Cimmino_SCOTCH_INCLUDE_DIR ptscotch.h PATH_SUFFIXES scotch REQUIRED)
foreach(name IN ITEMS ptscotch scotch ptscotcherr)
  find_library(Cimmino_${name}_LIBRARY ${name} REQUIRED)
  list(APPEND scotch_libraries ${Cimmino_${name}_LIBRARY})
endforeach()

# Every source file of the named folders; a new file needs no edit here.
function(cimmino_sources variable)
  list(TRANSFORM ARGN APPEND "/*.cpp")
  file(GLOB files CONFIGURE_DEPENDS ${ARGN})
  set(${variable} ${files} PARENT_SCOPE)
endfunction()

set(folders core platform parallel linalg graph supernodal direct scaling partition inverse iteration accuracy projection
    multigrid smoothed planning strategies parameters pipeline adapters)
list(TRANSFORM folders PREPEND Cimmino/)
cimmino_sources(sources c Cimmino ${folders})
add_library(Cimmino SHARED ${sources})
add_library(Cimmino::Cimmino ALIAS Cimmino)
set_target_properties(Cimmino PROPERTIES OUTPUT_NAME cimmino VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
# The kernels need these to vectorize, and an application without a build type still wants a fast solver.
target_compile_options(Cimmino PRIVATE -fno-math-errno -ffp-contract=fast -fno-semantic-interposition
                       $<$<CONFIG:>:-O3>)
# These loops run over a few entries each, and a vectorized one spends longer on choosing its path.
set_source_files_properties(Cimmino/multigrid/Level.cpp PROPERTIES COMPILE_OPTIONS -fno-tree-vectorize)
target_include_directories(Cimmino PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>
                           $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/c>
                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_include_directories(Cimmino SYSTEM PRIVATE ${Cimmino_MUMPS_INCLUDE_DIR} ${Cimmino_METIS_INCLUDE_DIR}
                           ${Cimmino_SCOTCH_INCLUDE_DIR})
target_link_libraries(Cimmino PUBLIC Cimmino::Trilinos
                      PRIVATE ${mumps_libraries} ${Cimmino_METIS_LIBRARY} ${scotch_libraries} ${CMAKE_DL_LIBS})

if(NOT Cimmino_BUILD_PROGRAM AND NOT Cimmino_BUILD_TESTS AND NOT Cimmino_BUILD_PYTHON)
  return()
endif()

find_package(nlohmann_json 3.10.5 REQUIRED)
add_library(CimminoReport STATIC Cimmino/analysis/Report.cpp)
target_link_libraries(CimminoReport PUBLIC Cimmino nlohmann_json::nlohmann_json)
set_target_properties(CimminoReport PROPERTIES POSITION_INDEPENDENT_CODE ON)
add_subdirectory(workers)
if(Cimmino_BUILD_PYTHON AND NOT Cimmino_FUZZ)
  add_subdirectory(python)
endif()

if(NOT Cimmino_BUILD_PROGRAM AND NOT Cimmino_BUILD_TESTS)
  return()
endif()

# Files and study tools serve the program and the tests. Applications need neither them nor their libraries.
find_package(ZLIB REQUIRED)
find_package(EXPAT REQUIRED)
find_package(LibArchive REQUIRED)
find_package(CLI11 2.1 REQUIRED)
find_library(Cimmino_MATIO_LIBRARY matio REQUIRED)

cimmino_sources(sources Cimmino/io Cimmino/analysis)
list(FILTER sources EXCLUDE REGEX /Report.cpp$)
add_library(CimminoTools STATIC ${sources})
target_link_libraries(CimminoTools PUBLIC CimminoReport
                      PRIVATE ZLIB::ZLIB EXPAT::EXPAT LibArchive::LibArchive ${Cimmino_MATIO_LIBRARY})
target_include_directories(CimminoTools SYSTEM PUBLIC ${Cimmino_MUMPS_INCLUDE_DIR})

cimmino_sources(sources driver)
add_library(CimminoDriver OBJECT ${sources})
target_link_libraries(CimminoDriver PUBLIC CimminoTools CimminoWorkers PRIVATE CLI11::CLI11)
target_compile_definitions(CimminoDriver PRIVATE CIMMINO_VERSION="${PROJECT_VERSION}")
foreach(program IN ITEMS CimminoProgram CimminoInstalledProgram)
  add_executable(${program})
  target_link_libraries(${program} PRIVATE CimminoDriver)
  set_target_properties(${program} PROPERTIES OUTPUT_NAME cimmino)
endforeach()
add_dependencies(CimminoProgram CimminoWorker CimminoInstalledProgram)
set_target_properties(CimminoProgram PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set_target_properties(CimminoInstalledProgram PROPERTIES RUNTIME_OUTPUT_DIRECTORY to-install)

# What a user gets: all but the tests.
add_custom_target(product DEPENDS CimminoProgram $<TARGET_NAME_IF_EXISTS:CimminoPython>
                  $<TARGET_NAME_IF_EXISTS:CimminoFortran>)

# The plotting script is given an interpreter that has matplotlib, if one can be found.
function(cimmino_has_matplotlib result python)
  execute_process(COMMAND ${python} -c "import matplotlib" RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
  if(failed)
    set(${result} FALSE PARENT_SCOPE)
  endif()
endfunction()
find_program(Cimmino_PYTHON python3 VALIDATOR cimmino_has_matplotlib)
file(READ driver/cimmino_plot.py script)
if(Cimmino_PYTHON)
  string(REPLACE "#!/usr/bin/env python3" "#!${Cimmino_PYTHON}" script "${script}")
endif()
file(GENERATE OUTPUT ${PROJECT_BINARY_DIR}/cimmino-plot CONTENT "${script}" FILE_PERMISSIONS
     OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS driver/cimmino_plot.py)
