/* RK4 on consecutive intervals of one model at once, each in a lane of the processor's vectors.
 *
 * The scheme and its derivatives are those of `rk4.h` and `shooting.h`. Every array here holds wide numbers. A lane
 * that has fewer substeps than the others begins with some of no length. */
#ifndef SCP_BATCH_H
#define SCP_BATCH_H

#include "../base/wide.h"
#include "grid.h"

/* An export has none, and the compiler then drops them. */
#ifndef SCP_HAS_BATCHES
#define SCP_HAS_BATCHES 1
#endif

#define SCP_MOST_BATCHED_SUBSTEPS 64

typedef struct {
  const scp_grid *grid;
  const scp_functions *functions;
  scp_batches_plan plan;
  /* The intervals at hand */
  int phase;                /* of the first */
  int first, count;         /* the first one's number among the mission's */
  int substeps[SCP_WIDEST]; /* set by the caller; 0 for a lane that is not wanted */
  int longest;
  double *local, *place, *constant;
  /* What is found */
  double *end;         /* the states, and what the integrals gain */
  double *sensitivity; /* of those, by rows */
  double *hessian;     /* its lower triangle */
  double *costate;     /* set by the caller: the prices of `end` */
  /* Scratch */
  double *finer_end; /* for choosing the substeps */
  double *stages;
  double *pulled, *curvature, *at_start, *tangent[2], *bent;
} scp_batch;

/* batch.c */
SCP_API void scp_batch_bind(scp_batch *batch, const scp_batches_plan *plan, const scp_grid *grid,
                            const scp_functions *functions, scp_memory *memory);
/* The intervals that a batch from `first` on would have, and their count. */
SCP_API int scp_list_batch(const scp_batch *batch, scp_spot first, scp_spot *spots);
SCP_API void scp_load_batch(scp_batch *batch, const double *z, scp_spot first);
/* Fills `end`. With SCP_JACOBIAN it keeps every stage, and else only those of the last substep. If `stiffness` is not
 * null, it gets each lane's step times the fastest rate of change of the dynamics, in the scales `scale`. */
SCP_API void scp_integrate_batch(scp_batch *batch, int order, const double *scale, double *stiffness);

/* batch_derivatives.c */
/* After an integration with SCP_JACOBIAN: fills `sensitivity` and, if it is wanted, `hessian`. */
SCP_API void scp_differentiate_batch(scp_batch *batch, int wants_hessian);
/* One lane's, by the slots. `hessian` may be null. */
SCP_API void scp_read_derivatives(const scp_batch *batch, int lane, double *dense, double *hessian);

static inline int scp_has_batches(const scp_batch *batch, int phase) {
  return SCP_HAS_BATCHES && batch->plan.model_count && batch->plan.model[phase].function >= 0;
}

static inline void scp_forget_batch(scp_batch *batch) { batch->first = batch->count = 0; }

/* It is `count` or more for an interval after those at hand. */
static inline int scp_lane_of(const scp_batch *batch, scp_spot spot) {
  return batch->grid->phase[spot.phase].first_interval + spot.interval - batch->first;
}

static inline void scp_read_lane(int count, const double *wide, int lane, double *out) {
  for (int i = 0; i < count; ++i) out[i] = wide[SCP_WIDE * i + lane];
}

static inline void scp_write_lane(int count, const double *x, int lane, double *wide) {
  for (int i = 0; i < count; ++i) wide[SCP_WIDE * i + lane] = x[i];
}

/* For the two sources: one stage of one substep. */
typedef struct {
  double *length, *fraction; /* of the substep, and where the stage lies in the interval */
  double *state, *rate, *adjoint, *slopes;
} scp_batch_stage;

static inline int scp_batch_stage_length(const scp_batch *batch, const scp_model *model) {
  return 2 + 3 * (model->states + batch->grid->integrals) +
         scp_family_of(batch->functions, model->dynamics)->jacobian_count;
}

static inline scp_batch_stage scp_stage_of_batch(const scp_batch *batch, const scp_model *model, int substep, int i) {
  const int flown = SCP_WIDE * (model->states + batch->grid->integrals);
  scp_batch_stage stage;
  stage.length = batch->stages + SCP_WIDE * (ptrdiff_t)(4 * substep + i) * scp_batch_stage_length(batch, model);
  stage.fraction = stage.length + SCP_WIDE;
  stage.state = stage.fraction + SCP_WIDE;
  stage.rate = stage.state + flown;
  stage.adjoint = stage.rate + flown;
  stage.slopes = stage.adjoint + flown;
  return stage;
}

/* Evaluates the dynamics at a stage. A Hessian is weighted by its adjoint. */
static inline void scp_invoke_at_stage(const scp_batch *batch, scp_batch_stage stage, int order, double *first) {
  const scp_functions *functions = batch->functions;
  const double *inputs[SCP_BATCH_INPUTS];
  double *outputs[2] = {first, stage.slopes};
  inputs[SCP_BATCH_LOCAL] = batch->local;
  inputs[SCP_BATCH_SHARED_PLACE] = functions->place;
  inputs[SCP_BATCH_CONSTANTS] = batch->constant;
  inputs[SCP_BATCH_WEIGHTS] = stage.adjoint;
  inputs[SCP_BATCH_STATE] = stage.state;
  inputs[SCP_BATCH_FRACTION] = stage.fraction;
  inputs[SCP_BATCH_PLACE] = batch->place;
  functions->call_wide(functions->context, batch->plan.model[batch->phase].function + order, inputs, outputs);
}

#endif
