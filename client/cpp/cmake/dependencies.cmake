# Defines egglogd::dependencies, which stands for gRPC and protobuf.
if(TARGET egglogd::dependencies)
  return()
endif()

option(EGGLOGD_STATIC_GRPC "Link gRPC's archives, so that a program starts sooner" OFF)

find_package(PkgConfig REQUIRED)
pkg_check_modules(EGGLOGD_GRPC REQUIRED IMPORTED_TARGET GLOBAL grpc++)
pkg_check_modules(EGGLOGD_PROTOBUF REQUIRED IMPORTED_TARGET GLOBAL protobuf-lite)
add_library(egglogd::dependencies INTERFACE IMPORTED GLOBAL)
target_link_libraries(egglogd::dependencies INTERFACE PkgConfig::EGGLOGD_PROTOBUF)

if(EGGLOGD_STATIC_GRPC)
  # The others stay shared. Debian compiles the archives of Abseil so that a plugin cannot hold them.
  set(egglogd_libraries ${EGGLOGD_GRPC_STATIC_LIBRARIES})
  list(TRANSFORM egglogd_libraries REPLACE "^(grpc.*|gpr|upb|address_sorting)$" "-l:lib\\1.a")
  list(JOIN egglogd_libraries "," egglogd_libraries)
  target_link_libraries(egglogd::dependencies INTERFACE "$<LINK_GROUP:RESCAN,${egglogd_libraries}>")
else()
  target_link_libraries(egglogd::dependencies INTERFACE PkgConfig::EGGLOGD_GRPC)
endif()
