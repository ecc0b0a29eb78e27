#include "caution.h"

#include "tuning.h"

static int has_gone_wild(const scp_trial *trial, int first_row, int end_row) {
  const double *before = trial->subproblem->iterate->point.g, *weight = trial->subproblem->scales->row_weight;
  for (int i = first_row; i < end_row; ++i) {
    const double error = trial->point.g[i] - before[i] - trial->attempt.length * trial->step.moved[i];
    if (!(fabs(error) * weight[i] < WILD_ERROR)) return 1;
  }
  return 0;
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
    const int end_row = element->first_row + element->rows,
              *node = scp_node(scales->grid, phase, element->spot.interval);
    if (!element->has_interval || !has_gone_wild(trial, end_row - phase->model.states, end_row)) continue;
    for (int c = 0; c < phase->model.states + phase->model.controls; ++c)
      caution[node[c]] = scp_min(MOST_CAUTION, CAUTION_GROWTH * caution[node[c]]);
    has_risen = 1;
  }
  return has_risen;
}
