# An application outside the project. It finds the installed package or, given CIMMINO_GIT, fetches the source.
cmake_minimum_required(VERSION 3.25)
project(Application CXX)

if(CIMMINO_GIT)
  include(FetchContent)
  FetchContent_Declare(Cimmino GIT_REPOSITORY ${CIMMINO_GIT} GIT_TAG ${CIMMINO_COMMIT})
  FetchContent_MakeAvailable(Cimmino)
  if(TARGET CimminoUnitTests OR TARGET CimminoProgram)
    message(FATAL_ERROR "A fetched Cimmino should build only its library")
  endif()
else()
  find_package(Cimmino 1.0 REQUIRED)
endif()

add_executable(application BelosFactory.cpp Headers.cpp)
target_link_libraries(application PRIVATE Cimmino::Cimmino)
