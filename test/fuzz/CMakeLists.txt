set(targets matrix_market harwell_boeing columns triplets numpy petsc matlab octave containers parameters)

if(NOT Cimmino_FUZZ)
  # Compiled in every build, so that the targets cannot rot unseen.
  add_library(CimminoFuzzCheck OBJECT Fuzz.cpp)
  target_link_libraries(CimminoFuzzCheck PRIVATE CimminoTools)
  target_compile_definitions(CimminoFuzzCheck PRIVATE CIMMINO_FUZZ_TARGET="parameters")
  return()
endif()

foreach(target IN LISTS targets)
  add_executable(fuzz_${target} Fuzz.cpp)
  target_link_libraries(fuzz_${target} PRIVATE CimminoTools)
  target_compile_definitions(fuzz_${target} PRIVATE CIMMINO_FUZZ_TARGET="${target}")
  target_link_options(fuzz_${target} PRIVATE -fsanitize=fuzzer)
endforeach()
list(TRANSFORM targets PREPEND fuzz_)
add_custom_target(fuzzers DEPENDS ${targets})
