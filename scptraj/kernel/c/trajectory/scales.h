/* The scales that make the loop blind to units and to the origin: one for each component of the variables, one for
 * each row, and one for the objective.
 *
 * A scale follows the size of sizes.h, so a state's is its travel. The components of a group have one scale, so that
 * the loop treats all directions of a vector alike, unless one of them is far smaller than the rest. */
#ifndef SCP_SCALES_H
#define SCP_SCALES_H

#include "constraints.h"
#include "linearization.h"
#include "sizes.h"

typedef struct {
  const scp_grid *grid;
  const scp_rows *rows;
  scp_lengths lengths;
  scp_sizes sizes;
  int are_known;
  int all_rows_are_soft;                         /* while feasibility is being restored */
  double *of_component, *of_group, *of_variable; /* a group's is its largest component's */
  double *first, *peak;                          /* of each component: at the start, and the most since */
  double *reach;                                 /* how far each row moves when every variable moves by its scale */
  double *row_weight, *hard_weight;              /* 1 / reach, and the same with zero on soft rows */
  double objective, largest_objective;
  double first_objective; /* its first scale, or its first value if that is larger */
  double worth;  /* what gains are weighed against at the end: the objective's scale, unless its value is far less */
  double growth; /* the most that any has grown */
  /* Scratch, by component */
  double *gap;              /* the sum of its defects */
  double *need, *last_need; /* by group */
} scp_scales;

SCP_API void scp_scales_bind(scp_scales *scales, const scp_grid *grid, const scp_rows *rows, scp_lengths lengths,
                             scp_memory *memory);
/* Begins a solve. A warm start keeps the components' scales, and any other has rough ones from z. */
SCP_API void scp_start_scales(scp_scales *scales, int is_warm, const double *z);
/* Levels the components of each group, gives each variable its scale, and counts growth from here. */
SCP_API void scp_adopt_scales(scp_scales *scales);
/* Fills `gap`. */
SCP_API void scp_measure_gaps(const scp_scales *scales, const double *g);
/* At each new linearization. The iterate's violations must be up to date. */
SCP_API void scp_update_scales(scp_scales *scales, const scp_iterate *iterate, const scp_linearization *linear,
                               const scp_constraints *constraints);

static inline int scp_is_soft(const scp_scales *scales, int row) {
  return scales->all_rows_are_soft || scales->rows->component[row] == SCP_SOFT_ROW;
}

/* The multipliers' mean size, against what the objective would call for. */
static inline double scp_price_level(const scp_scales *scales, const double *y) {
  double sum = 0;
  for (int i = 0; i < scales->lengths.m; ++i) sum += fabs(y[i]) * scales->reach[i];
  return sum / (scales->objective * scales->grid->intervals);
}

/* Of the rows that the plan does not make soft. */
static inline double scp_worst_violation(const scp_scales *scales, const double *violation) {
  return scp_largest(scales->lengths.m, scales->hard_weight, violation);
}

#endif
