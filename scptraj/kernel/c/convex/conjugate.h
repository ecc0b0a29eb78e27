/* Conjugate gradients on the active metric, through products with H alone.
 *
 * The metric of a trajectory is ill-conditioned because an error passes from each stage to the next. Most rows have a
 * variable that first appears in them: a defect has the state at its interval's end. Those columns of H form a
 * triangle, and a sweep down and up it carries an error through all stages at once. That is the preconditioner. It
 * is an incomplete factorization with no fill, in which the other columns count only towards the diagonal. */
#ifndef SCP_CONJUGATE_H
#define SCP_CONJUGATE_H

#include "qcp.h"

/* Call when H has changed. */
SCP_API void scp_find_first_rows(scp_qcp *qcp);
/* Call when the sets' Jacobians have changed. */
SCP_API void scp_prepare_sweeps(scp_qcp *qcp);
/* Starts x from the kept solutions, for the system metric x = b. They may be one array. */
SCP_API void scp_begin_conjugate(scp_qcp *qcp, const double *b, double *x);
/* One iteration. Returns whether x got better. */
SCP_API int scp_step_conjugate(scp_qcp *qcp, double *x);

#endif
