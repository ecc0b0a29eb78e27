// The extension module, and its arenas.
#include <cstdint>

#include "functions.h"

#ifdef SCP_GUARD_ARRAYS
#include <sanitizer/asan_interface.h>
#endif

static const scp_kernel &choose_kernel() {
#ifdef SCP_HAS_X86_KERNELS
  const char *setting = std::getenv("SCPTRAJ_PORTABLE");
  const std::string limit = setting ? setting : "";
  __builtin_cpu_init();
  const bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  const bool has_avx512 =
      __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq");
  if (has_avx2 && has_avx512 && limit.empty()) return scp_avx512_kernel;
  if (has_avx2 && (limit.empty() || limit == "avx2")) return scp_avx2_kernel;
#endif
  return scp_portable_kernel;
}

const scp_kernel &kernel = choose_kernel();

void Memory::allocate(scp_memory *measured) {
  size_t size = 0;
  for (int region = 0; region < SCP_REGIONS; ++region) {
    size += measured->next[region];
    region_end[region] = size;
  }
  allocation.reset(std::calloc(size + 8, sizeof(double)));
  if (!allocation) throw std::bad_alloc();
  arena = reinterpret_cast<double *>((reinterpret_cast<uintptr_t>(allocation.get()) + 63) / 64 * 64);
  scp_memory_place(measured, arena);
}

void Memory::announce(scp_memory *memory, [[maybe_unused]] int region, const char *name, size_t start, size_t length) {
  Memory &self = *static_cast<Memory *>(memory->listener);
  if (name && memory->arena) self.places[std::string(memory->owner) + "." + name] = {start, start + length};
#ifdef SCP_GUARD_ARRAYS
  // The sanitizer sees the arena as one block, so a poisoned gap follows each array that is not copied with its
  // neighbours.
  if (region != SCP_WORKING) return;
  if (memory->arena) ASAN_POISON_MEMORY_REGION(memory->arena + memory->next[region], memory->guard * sizeof(double));
#endif
}

NB_MODULE(_core, m) {
  using View = nb::ndarray<nb::numpy, double, nb::ndim<1>>;
  nb::set_leak_warnings(false); // missions keep their workspaces until the interpreter ends
  m.attr("avx2") = &kernel != &scp_portable_kernel;
  m.attr("batch_width") = kernel.batch_width;
  m.attr("schemas") = nb::make_tuple(SCP_ALGEBRA_PLAN_SCHEMA, SCP_CONVEX_PLAN_SCHEMA, SCP_MISSION_PLAN_SCHEMA,
                                     SCP_GUIDANCE_PLAN_SCHEMA);

  nb::class_<Memory>(m, "Memory")
      .def_ro("places", &Memory::places)
      .def_prop_ro("kept_length", [](Memory &self) { return self.region_end[SCP_KEPT]; })
      .def_prop_ro("recorded_length", [](Memory &self) { return self.region_end[SCP_RECORDED]; })
      .def_prop_ro(
          "arena", [](Memory &self) { return View(self.arena, {self.region_end[SCP_WORKING]}, nb::find(self)); },
          nb::rv_policy::reference);

  nb::class_<Linked, Memory>(m, "Linked")
      .def("link",
           [](Linked &self, size_t number, uintptr_t address) {
             self.functions.at(number).compiled = reinterpret_cast<decltype(Function::compiled)>(address);
           })
      .def("link_wide",
           [](Linked &self, size_t number, uintptr_t address) {
             self.wide_functions.at(number) = reinterpret_cast<void (*)(const double **, double **)>(address);
           })
      .def("link_interpreted",
           [](Linked &self, size_t number, nb::object run, std::vector<Output> inputs, std::vector<Output> outputs) {
             self.functions.at(number) = {nullptr, run, inputs, outputs};
           })
      .def_rw("on_failure", &Linked::on_failure);

  define_convex(m);
  define_trajectory(m);
  define_guidance(m);
}
