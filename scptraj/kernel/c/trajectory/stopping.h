/* When the loop may stop, and when it has stalled. These are rules on plain numbers. */
#ifndef SCP_STOPPING_H
#define SCP_STOPPING_H

#include "weights.h"

/* What is known of a step, in the automatic scales. */
typedef struct {
  double stationarity;
  int idle_steps;     /* since the objective last moved by more than a few tolerances */
  double idle_travel; /* and their lengths, added up */
  double worth;       /* of the objective, as a share of its scale; gains are shares of this */
  double gain, ratio; /* the gain that the model predicted, and the actual one over it */
  int is_whole;       /* whether it was taken at its full length */
  int is_newton;      /* whether it minimized the model with the whole Hessian, and w did not hold it back */
  int is_gathering;   /* whether it outgrew the step before, and gained more than predicted */
  int meets_corners;
} scp_evidence;

#define SCP_LONGEST_CYCLE 4

typedef struct {
  double least_infeasibility;
  int count;          /* of steps that were stuck since that last fell */
  double objective;   /* where it last moved to, */
  int idle_steps;     /* the whole steps since, */
  double idle_travel; /* and their lengths */
  double last_length; /* of a whole step */
  int is_gathering;
  double past_objective[SCP_LONGEST_CYCLE], past_infeasibility[SCP_LONGEST_CYCLE]; /* the latest first */
} scp_stall;

/* Whether the step leaves nothing worth gaining. A small step alone means only that w is large. */
SCP_API int scp_is_optimal(const scp_evidence *evidence, double tolerance);
/* Whether the problem with its corners rounded so far is solved well enough to sharpen them. */
SCP_API int scp_may_sharpen(const scp_evidence *evidence, double infeasibility, double rounding);
SCP_API void scp_forget_stall(scp_stall *stall);
/* `margin` is the tolerance, in the objective's own units. */
SCP_API void scp_note_whole_step(scp_stall *stall, const scp_attempt *attempt, double objective, double margin);
/* Notes a whole step, and returns whether it led back to where an earlier one did. The merit changes with the
 * multipliers, so each step of a cycle can seem to gain. */
SCP_API int scp_has_come_round(scp_stall *stall, double objective, double infeasibility);
/* Counts a step, and returns whether the violation has stopped falling with no way in sight to lower it. */
SCP_API int scp_has_stalled(scp_stall *stall, double infeasibility, const scp_closure *closure, scp_weights weights);

#endif
