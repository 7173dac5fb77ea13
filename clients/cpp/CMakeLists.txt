cmake_minimum_required(VERSION 3.16)
project(plantopt_example CXX)
set(CMAKE_CXX_STANDARD 17)

find_package(PkgConfig REQUIRED)
pkg_check_modules(GRPC REQUIRED IMPORTED_TARGET grpc++ protobuf)

file(GLOB_RECURSE STUBS CONFIGURE_DEPENDS generated/*.cc)
add_library(plantopt_stubs ${STUBS})
target_include_directories(plantopt_stubs PUBLIC generated)
target_link_libraries(plantopt_stubs PUBLIC PkgConfig::GRPC)
target_precompile_headers(plantopt_stubs PRIVATE <google/protobuf/message.h> <google/protobuf/wire_format.h>)
# Most of a service's compile time goes into gRPC's headers, so the services are compiled as one file.
list(FILTER STUBS EXCLUDE REGEX "[.]grpc[.]pb[.]cc$")
set_source_files_properties(${STUBS} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
set_target_properties(plantopt_stubs PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

add_executable(schedule schedule.cc)
target_link_libraries(schedule plantopt_stubs)
