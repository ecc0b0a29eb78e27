/* The mission's generated functions, with the buffers that they read and write.
 *
 * Function 0 maps the parameters to the constants. The rest come in families of three: values, values and Jacobian,
 * and the Hessian of a weighted sum. Their inputs are the local variables, the place, their share of the constants
 * and, for a Hessian, the weights. */
#ifndef SCP_FUNCTIONS_H
#define SCP_FUNCTIONS_H

#include "../base/memory.h"
#include "mission_plan.h"

typedef void (*scp_call)(void *context, int function, const double **inputs, double **outputs);

typedef struct {
  scp_call call, call_wide; /* the second is for batches, whose functions have numbers of their own */
  void *context;
  scp_functions_plan plan;
  int most_outputs;
  double *parameter, *constant;
  double *local, *place;
  double *size, *rate_size, *width; /* within `place`: of each group, each component, and each corner */
  /* Outputs that nobody keeps, and the weights of a Hessian. The next call may overwrite them. */
  double *value, *second, *nonzero, *weight;
} scp_functions;

/* A function of margins, as last read: for each comparison its relative violation, its trigger's relative margin,
 * and its violation in SI. It is violated where the first two are both positive. */
typedef struct {
  const double *limit, *trigger, *excess;
} scp_reading;

SCP_API void scp_functions_bind(scp_functions *functions, const scp_functions_plan *plan, const scp_grid *grid,
                                scp_memory *memory);
SCP_API void scp_work_out_constants(scp_functions *functions);

static inline int scp_has_steps(const scp_functions *functions) {
  for (int c = 0; c < functions->plan.corner_count; ++c)
    if (functions->plan.corner[c] == SCP_STEP_CORNER) return 1;
  return 0;
}

static inline const scp_family *scp_family_of(const scp_functions *functions, scp_use use) {
  return functions->plan.family + use.family;
}

static inline const scp_nonzero *scp_jacobian_pattern(const scp_functions *functions, scp_use use) {
  return functions->plan.pattern + scp_family_of(functions, use)->jacobian;
}

static inline const scp_nonzero *scp_hessian_pattern(const scp_functions *functions, scp_use use) {
  return functions->plan.pattern + scp_family_of(functions, use)->hessian;
}

/* Evaluates at `local` and `place`. */
static inline void scp_invoke(const scp_functions *functions, scp_use use, int order, const double *weights,
                              double *first, double *second) {
  const double *inputs[4] = {functions->local, functions->place, functions->constant + use.constants, weights};
  double *outputs[2] = {first, second};
  functions->call(functions->context, 1 + 3 * use.family + order, inputs, outputs);
}

static inline scp_reading scp_read_margins(const scp_functions *functions, const scp_margins *margins) {
  const scp_reading reading = {functions->value, functions->second, functions->second + margins->comparisons};
  if (margins->comparisons) scp_invoke(functions, margins->use, SCP_VALUE, NULL, functions->value, functions->second);
  return reading;
}

#endif
