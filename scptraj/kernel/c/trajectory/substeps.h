/* Choosing how each interval is integrated in the loop: its method, and its number of substeps. */
#ifndef SCP_SUBSTEPS_H
#define SCP_SUBSTEPS_H

#include "shooting.h"
#include "stepper.h"

typedef struct {
  scp_shooting *shooting;
  scp_stepper *stepper;
  double *reference, *per_size; /* scratch: an interval's true end, and what errors in it count for */
} scp_substep_chooser;

typedef struct {
  double tolerance; /* on an interval's error in the automatic scales, times the root of their number */
  /* If set, errors are measured against the flight's integrator, and no interval gets fewer substeps. Otherwise they
   * are estimated by doubling the substeps, which is quicker, but blind to what both step over. */
  int is_thorough;
  int is_patient;       /* whether intervals that could not be integrated before get the whole effort again */
  int doubts_stability; /* whether to look at the Jacobian of the dynamics too */
} scp_integration_goal;

SCP_API void scp_substep_chooser_bind(scp_substep_chooser *chooser, scp_shooting *shooting, scp_stepper *stepper,
                                      scp_memory *memory);
/* Returns whether anything changed. */
SCP_API int scp_choose_substeps(const scp_substep_chooser *chooser, const scp_point *point, scp_integration_goal goal);

/* An interval has missed its linearization at this point by `miss`, in the automatic scales. If its integration is to
 * blame, and a finer scheme mends that, it gets that one. Returns whether it did. */
SCP_API int scp_mend_scheme(const scp_substep_chooser *chooser, const scp_point *point, scp_spot spot, double tolerance,
                            double miss);

/* The offsets are the true ends of the intervals less the loop's. The first call needs sharp steps, and the second
 * blended ones. */
SCP_API void scp_note_true_ends(const scp_substep_chooser *chooser, const scp_point *point);
SCP_API void scp_subtract_own_ends(const scp_substep_chooser *chooser, const scp_point *point);

#endif
