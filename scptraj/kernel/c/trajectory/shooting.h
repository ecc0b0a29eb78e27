/* Integrating one interval from its first node, with the first and second derivatives of that discretization.
 * The methods themselves are in methods.h. */
#ifndef SCP_SHOOTING_H
#define SCP_SHOOTING_H

#include "batch.h"
#include "probes.h"
#include "radau.h"

#define SCP_IMPLICIT_COST 6 /* of an implicit substep, in explicit ones */

typedef struct {
  int method, substeps;
} scp_scheme;

typedef struct {
  const scp_grid *grid;
  const scp_probes *probes;
  const double *scale; /* of each variable */
  int most_substeps;
  double work;               /* so far, in explicit substeps; whoever reads it resets it */
  double *substeps, *method; /* of each interval */
  /* What is added to each interval's end, for the difference that blending its steps makes; null if it has none. */
  double *offsets;
  /* The interval that was last integrated */
  scp_scheme scheme;
  scp_stages stages;
  double *before_impulse; /* the states at its first node */
  scp_batch batch;        /* those that were last integrated side by side */
  /* Scratch */
  scp_radau radau;
  double *end, *per_size;
  double *costate, *pulled;
  double *stage_tangents, *probe_tangent, *curvature_row;
} scp_shooting;

/* What weights an interval's Hessian: the multipliers of all rows, and the objective's slopes by the integrals. */
typedef struct {
  const double *rows, *integrals;
} scp_prices;

SCP_API void scp_shooting_bind(scp_shooting *shooting, const scp_grid *grid, scp_functions *functions,
                               const scp_probes *probes, const double *scale, int most_substeps, scp_memory *memory);
/* `end` gets the states at the end of the localized interval, and what the integrals gain over it. */
SCP_API void scp_integrate_interval(scp_shooting *shooting, scp_spot spot, scp_scheme scheme, int order, double *end);
/* Integrates the element's interval, which must be localized. Fills its defects and probes in the point's rows, and
 * adds to its integrals. */
SCP_API void scp_shoot(scp_shooting *shooting, const scp_element *element, int order, scp_point *point);
/* The same for an element whose interval is in the batch at hand, which has been integrated. */
SCP_API void scp_shoot_in_batch(scp_shooting *shooting, const scp_element *element, scp_point *point);
/* After scp_shoot with its Jacobians: the sensitivities of the probes, states and integrals as rows of `dense`.
 * Their Hessian under these prices goes to `hessian`, if that is not null. */
SCP_API void scp_sensitivities(scp_shooting *shooting, const scp_element *element, scp_prices prices, double *dense,
                               double *hessian);

static inline double *scp_offsets_of(const scp_shooting *shooting, scp_spot spot) {
  const int number = shooting->grid->phase[spot.phase].first_interval + spot.interval;
  return shooting->offsets + number * scp_grid_extent(shooting->grid).flown;
}

static inline scp_scheme scp_scheme_of(const scp_shooting *shooting, scp_spot spot) {
  const int number = shooting->grid->phase[spot.phase].first_interval + spot.interval;
  const scp_scheme scheme = {(int)shooting->method[number], (int)shooting->substeps[number]};
  return scheme;
}

/* The substeps of an interval that can be integrated in a batch, and else 0. */
static inline int scp_batched_substeps(const scp_shooting *shooting, scp_spot spot) {
  const scp_scheme scheme = scp_scheme_of(shooting, spot);
  return scheme.method == SCP_RK4 && scheme.substeps <= SCP_MOST_BATCHED_SUBSTEPS ? scheme.substeps : 0;
}

static inline void scp_set_scheme(scp_shooting *shooting, scp_spot spot, scp_scheme scheme) {
  const int number = shooting->grid->phase[spot.phase].first_interval + spot.interval;
  shooting->method[number] = scheme.method;
  shooting->substeps[number] = scheme.substeps;
}

#endif
