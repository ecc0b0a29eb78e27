/* What is done about the single intervals on which a step fails.
 *
 * It may take a launcher underground, say. While the gaps force that step, a greater weight on all nodes leaves its
 * direction as it is. A greater one on those few turns it. Or it may reach stiffer dynamics than an interval's scheme
 * was chosen for. Then no step in that direction succeeds until the scheme has changed. */
#ifndef SCP_CAUTION_H
#define SCP_CAUTION_H

#include "substeps.h"
#include "trial.h"

/* After a step has been tried. Returns whether any scheme has changed, so that it must be tried again. */
SCP_API int scp_mend_schemes(const scp_trial *trial, const scp_substep_chooser *chooser, double tolerance);
/* Before the step is shortened. Adapts the factor on each variable's weight, and returns whether any rose. */
SCP_API int scp_adapt_caution(const scp_trial *trial, double *caution);

#endif
