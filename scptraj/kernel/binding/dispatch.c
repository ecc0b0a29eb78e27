/* The whole kernel as one translation unit. It is compiled once for each instruction set. */
#define SCP_API static
#include "dispatch.h"

#include "kernel_sources.h" /* CMake writes it: an #include of every source under c/ */

#define SCP_ADDRESS(result, name, arguments) scp_##name,
const scp_kernel SCP_KERNEL = {SCP_ENTRY_POINTS(SCP_ADDRESS) SCP_WIDE};
