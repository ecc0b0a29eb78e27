// A kernel structure's table of generated functions.
#pragma once

#include <algorithm>

#include "binding.h"

// Compiled, or else run by CasADi's interpreter through its buffers.
struct Function {
  int (*compiled)(const double **, double **, int *, double *, int) = nullptr;
  nb::object run;
  std::vector<Output> inputs, outputs;
};

struct Linked : Memory {
  std::vector<Function> functions;
  std::vector<void (*)(const double **, double **)> wide_functions;
  std::vector<const double *> arguments;
  std::vector<double *> results;
  std::vector<int> integer_work;
  std::vector<double> work;
  nb::object on_failure; // raises, given a compiled function's number and the addresses of its inputs

  Linked(size_t count, size_t pointers, size_t integers, size_t doubles)
      : functions(count),
        wide_functions(count),
        arguments(pointers + 4),
        results(pointers + 2),
        integer_work(integers),
        work(doubles) {}

  static void call(void *context, int number, const double **inputs, double **outputs) {
    Linked &self = *static_cast<Linked *>(context);
    Function &f = self.functions[number];
    if (!f.compiled) return interpret(f, inputs, outputs);
    for (int i = 0; i < 4; ++i) self.arguments[i] = inputs[i];
    for (int i = 0; i < 2; ++i) self.results[i] = outputs[i];
    if (!f.compiled(self.arguments.data(), self.results.data(), self.integer_work.data(), self.work.data(), 0)) return;
    nb::gil_scoped_acquire lock;
    nb::list addresses;
    for (int i = 0; i < 4; ++i) addresses.append(reinterpret_cast<uintptr_t>(inputs[i]));
    self.on_failure(number, addresses);
  }

  static void call_wide(void *context, int number, const double **inputs, double **outputs) {
    static_cast<Linked *>(context)->wide_functions[number](inputs, outputs);
  }

  // An exception, such as an interrupt, unwinds through the kernel, which holds nothing to release.
  static void interpret(Function &f, const double **inputs, double **outputs) {
    nb::gil_scoped_acquire lock;
    for (size_t i = 0; i < f.inputs.size(); ++i) std::copy_n(inputs[i], f.inputs[i].size(), f.inputs[i].data());
    f.run();
    for (size_t i = 0; i < f.outputs.size(); ++i) std::copy_n(f.outputs[i].data(), f.outputs[i].size(), outputs[i]);
  }
};

inline void check_size(size_t size, size_t wanted) {
  if (size != wanted) throw nb::value_error("an array has the wrong length");
}
