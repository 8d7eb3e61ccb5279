# Builds against an installed rephase: cmake -B build -DCMAKE_PREFIX_PATH=PREFIX
cmake_minimum_required(VERSION 3.18)
project(rephase_examples C)
find_package(rephase REQUIRED)

add_executable(batch batch.c)
target_link_libraries(batch rephase::rephase m)
add_executable(vocoder vocoder.c)
target_link_libraries(vocoder rephase::static)
