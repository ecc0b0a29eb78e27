#include "caution.h"

#include "tuning.h"

/* How far the element's defects are from their linearization at the trial's point, in the automatic scales. */
static double interval_miss(const scp_trial *trial, const scp_element *element) {
  const scp_scales *scales = trial->subproblem->scales;
  const double *before = trial->subproblem->iterate->point.g;
  const int end = element->first_row + element->rows, nx = scales->grid->phase[element->spot.phase].model.states;
  double miss = 0;
  for (int i = end - nx; element->has_interval && i < end; ++i) {
    const double error = trial->point.g[i] - before[i] - trial->attempt.length * trial->step.moved[i];
    miss = scp_max(miss, scp_finite(error) ? fabs(error) * scales->row_weight[i] : SCP_INFINITY);
  }
  return miss;
}

SCP_API int scp_mend_schemes(const scp_trial *trial, const scp_substep_chooser *chooser, double tolerance) {
  const scp_rows *rows = trial->subproblem->scales->rows;
  int has_changed = 0;
  if (trial->attempt.ratio > ENOUGH_GAIN || !(trial->attempt.size < SUSPECT_BELOW)) return 0;
  for (const scp_element *element = rows->element; element < rows->element + rows->element_count; ++element) {
    const double miss = interval_miss(trial, element);
    if (miss > SUSPECT_MISS * trial->attempt.size)
      has_changed |= scp_mend_scheme(chooser, &trial->point, element->spot, tolerance, miss);
  }
  return has_changed;
}

SCP_API int scp_adapt_caution(const scp_trial *trial, double *caution) {
  const scp_scales *scales = trial->subproblem->scales;
  const scp_element *element = scales->rows->element, *end = element + scales->rows->element_count;
  int has_risen = 0;
  if (trial->attempt.ratio > ENOUGH_GAIN) {
    for (int j = 0, n = scales->lengths.n; j < n; ++j) caution[j] = scp_max(1, CAUTION_DECAY * caution[j]);
    return 0;
  }
  for (; element < end; ++element) {
    const scp_phase *phase = scales->grid->phase + element->spot.phase;
    const int *node = scp_node(scales->grid, phase, element->spot.interval);
    if (interval_miss(trial, element) < WILD_ERROR) continue;
    for (int c = 0; c < phase->model.states + phase->model.controls; ++c)
      caution[node[c]] = scp_min(MOST_CAUTION, CAUTION_GROWTH * caution[node[c]]);
    has_risen = 1;
  }
  return has_risen;
}
