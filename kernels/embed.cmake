# Included, it sets `embedded_kernels` to a generated C file. Run as a script, it generates that
# file: all kernels as one program, rp_cl_source.
set(kernel_files
    arguments.h common.cl store.cl
    maths.cl mel.cl decode.cl network.cl pool.cl pghi.cl start.cl
    sweep.cl
    work.cl fft.cl frames.cl constrain.cl project.cl batched.cl bluestein.cl ends.cl
    fill.cl group.cl readout.cl)
list(TRANSFORM kernel_files PREPEND ${CMAKE_CURRENT_LIST_DIR}/)

if(CMAKE_SCRIPT_MODE_FILE)
  set(bytes "")
  foreach(path ${kernel_files})
    file(READ ${path} hex HEX)
    string(REGEX REPLACE "(..)" "0x\\1," hex ${hex})
    string(APPEND bytes "${hex}\n")
  endforeach()
  file(WRITE ${OUTPUT} "const char rp_cl_source[] = {\n${bytes}0};\n")
else()
  set(embedded_kernels ${PROJECT_BINARY_DIR}/kernels.c)
  add_custom_command(OUTPUT ${embedded_kernels} DEPENDS ${kernel_files} ${CMAKE_CURRENT_LIST_FILE}
    COMMAND ${CMAKE_COMMAND} -DOUTPUT=${embedded_kernels} -P ${CMAKE_CURRENT_LIST_FILE} VERBATIM)
endif()
