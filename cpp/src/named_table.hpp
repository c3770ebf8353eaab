// All that a kernel module exports.
#pragma once

namespace bdris::detail {

struct NamedTable {
  const char* name;
  const void* table;
};

// Defined once in each kernel module.
NamedTable kernel_table();

}  // namespace bdris::detail
