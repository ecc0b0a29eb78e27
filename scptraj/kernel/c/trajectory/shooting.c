/* A backward pass gives each stage's adjoint, and a forward one carries the sensitivities S of the state by the local
 * variables. With Z = [S; I], a stage adds Z' W Z to the Hessian, where W is the Hessian of its adjoint times its rate.
 */
#include "shooting.h"

#include "methods.h"

SCP_API void scp_shooting_bind(scp_shooting *shooting, const scp_grid *grid, scp_functions *functions,
                               const scp_probes *probes, const double *scale, int most_substeps, scp_memory *memory) {
  const scp_extent most = scp_grid_extent(grid);
  const size_t sensitivity = (size_t)most.flown * (size_t)most.stride;
  memory->owner = "shooting";
  shooting->grid = grid;
  shooting->probes = probes;
  shooting->scale = scale;
  shooting->most_substeps = most_substeps;
  shooting->substeps = scp_kept_array(memory, "substeps", grid->intervals);
  shooting->method = scp_kept_array(memory, "method", grid->intervals);
  shooting->offsets = scp_has_steps(functions) ? scp_array(memory, (size_t)grid->intervals * (size_t)most.flown) : NULL;
  shooting->before_impulse = scp_array(memory, (size_t)most.flown);
  shooting->end = scp_array(memory, (size_t)most.flown);
  shooting->per_size = scp_array(memory, (size_t)most.flown);
  shooting->costate = scp_array(memory, (size_t)most.flown);
  shooting->pulled = scp_array(memory, (size_t)most.flown);
  shooting->stage_tangents = scp_array(memory, 2 * SCP_MOST_STAGES * sensitivity);
  shooting->probe_tangent = scp_array(memory, sensitivity);
  shooting->curvature_row = scp_array(memory, (size_t)most.stride);
  scp_radau_bind(&shooting->radau, most, memory);
  scp_stages_bind(&shooting->stages, grid, functions, most_substeps, memory);
}

SCP_API void scp_integrate_interval(scp_shooting *shooting, scp_spot spot, scp_scheme scheme, int order, double *end) {
  const scp_phase *phase = shooting->grid->phase + spot.phase;
  const int nx = phase->model.states, integrals = shooting->grid->integrals;
  const int *node = scp_node(shooting->grid, phase, spot.interval);
  scp_stages *stages = &shooting->stages;
  shooting->scheme = scheme;
  shooting->work += scheme.substeps * (scheme.method == SCP_RADAU ? SCP_IMPLICIT_COST : 1);
  scp_set_stages(stages, &phase->model, integrals, 0, 1.0 / scheme.substeps);
  scp_copy(nx, stages->functions->local, end);
  scp_fill(integrals, 0, end + nx);
  if (scp_is_used(phase->model.impulse)) {
    scp_copy(nx, end, shooting->before_impulse);
    scp_apply_impulse(&phase->model, integrals, stages->functions, end);
  }
  for (int c = 0; scheme.method == SCP_RADAU && c < nx; ++c) shooting->per_size[c] = 1 / shooting->scale[node[c]];
  for (int j = 0; j < scheme.substeps; ++j)
    scp_advance(scheme.method, &shooting->radau, stages, j, order, shooting->per_size, end);
}

/* The substep that a probe lies in; -1 for an idle one. */
static int probe_substep(const scp_shooting *shooting, int row) {
  const int substeps = shooting->scheme.substeps, j = (int)(shooting->probes->fraction[row] * substeps);
  if (shooting->probes->choice[row] == SCP_IDLE) return -1;
  return j < substeps ? j : substeps - 1;
}

/* Evaluates a probe's function; `weights` gets what each stage's rate contributes to its state. */
static void evaluate_probe(const scp_shooting *shooting, scp_use use, int row, int order, double *weights) {
  const scp_stages *stages = &shooting->stages;
  const scp_functions *functions = stages->functions;
  const int j = probe_substep(shooting, row);
  const double fraction = shooting->probes->fraction[row];
  scp_stage_weights_at(shooting->scheme.method, fraction * shooting->scheme.substeps - j, stages->h, weights);
  scp_copy(stages->states, scp_first_state(shooting->scheme.method, stages, j), functions->local);
  for (int i = 0; i < scp_stage_count(shooting->scheme.method); ++i) {
    const double *rate = scp_stage(stages, j, i, SCP_STAGE_RATE);
    for (int c = 0; c < stages->states; ++c) functions->local[c] += weights[i] * rate[c];
  }
  functions->place[SCP_FRACTION] = fraction;
  functions->place[SCP_BLEND] = shooting->probes->blend[row];
  scp_invoke(functions, use, order, NULL, functions->value, functions->nonzero);
}

/* From the interval's `end`. */
static void note_defects(const scp_shooting *shooting, const scp_element *element, scp_point *point) {
  const scp_grid *grid = shooting->grid;
  const scp_phase *phase = grid->phase + element->spot.phase;
  const int nx = phase->model.states, *next = scp_node(grid, phase, element->spot.interval + 1);
  double *defect = point->g + element->first_row + element->rows - nx, *end = shooting->end;
  if (shooting->offsets) {
    const double *offset = scp_offsets_of(shooting, element->spot);
    for (int c = 0; c < nx + grid->integrals; ++c) end[c] += offset[c];
  }
  for (int c = 0; c < nx; ++c) defect[c] = end[c] - point->z[next[c]];
  for (int i = 0; i < grid->integrals; ++i) point->integral[i] += end[nx + i];
}

SCP_API void scp_shoot_in_batch(scp_shooting *shooting, const scp_element *element, scp_point *point) {
  const scp_model *model = &shooting->grid->phase[element->spot.phase].model;
  const int lane = scp_lane_of(&shooting->batch, element->spot);
  shooting->work += shooting->batch.substeps[lane];
  scp_read_lane(model->states + shooting->grid->integrals, shooting->batch.end, lane, shooting->end);
  note_defects(shooting, element, point);
  scp_fill(element->probes, -1, point->g + scp_first_probe(element, model));
}

SCP_API void scp_shoot(scp_shooting *shooting, const scp_element *element, int order, scp_point *point) {
  const scp_phase *phase = shooting->grid->phase + element->spot.phase;
  const int first_probe = scp_first_probe(element, &phase->model);
  double weights[SCP_MOST_STAGES];
  scp_integrate_interval(shooting, element->spot, scp_scheme_of(shooting, element->spot), order, shooting->end);
  note_defects(shooting, element, point);
  for (int row = first_probe; row < first_probe + element->probes; ++row) {
    const int choice = (int)shooting->probes->choice[row];
    if (choice != SCP_IDLE) evaluate_probe(shooting, phase->probe, row, SCP_VALUE, weights);
    point->g[row] = choice != SCP_IDLE ? shooting->stages.functions->value[choice] : -1;
  }
}

/* Adds what a probe's multiplier y means for the costate, and for the adjoints of its substep. */
static void pull_back_probe(scp_shooting *shooting, scp_use use, int row, double y) {
  const scp_stages *stages = &shooting->stages;
  const scp_functions *functions = stages->functions;
  const scp_nonzero *at = scp_jacobian_pattern(functions, use);
  const int j = probe_substep(shooting, row), choice = (int)shooting->probes->choice[row];
  double weights[SCP_MOST_STAGES];
  evaluate_probe(shooting, use, row, SCP_JACOBIAN, weights);
  for (int k = 0; k < scp_family_of(functions, use)->jacobian_count; ++k) {
    if (at[k].row != choice || at[k].column >= stages->states) continue;
    shooting->costate[at[k].column] += y * functions->nonzero[k];
    for (int i = 0; i < scp_stage_count(shooting->scheme.method); ++i)
      scp_stage(stages, j, i, SCP_STAGE_ADJOINT)[at[k].column] += weights[i] * y * functions->nonzero[k];
  }
}

static void find_adjoints(scp_shooting *shooting, const scp_element *element, scp_prices prices) {
  const scp_stages *stages = &shooting->stages;
  const scp_phase *phase = shooting->grid->phase + element->spot.phase;
  const int first_probe = scp_first_probe(element, &phase->model), first_defect = first_probe + element->probes;
  double *costate = shooting->costate;
  scp_copy(stages->states, prices.rows + first_defect, costate);
  scp_copy(shooting->grid->integrals, prices.integrals, costate + stages->states);
  for (int j = shooting->scheme.substeps - 1; j >= 0; --j) {
    for (int i = 0; i < scp_stage_count(shooting->scheme.method); ++i) {
      double *adjoint = scp_stage(stages, j, i, SCP_STAGE_ADJOINT);
      for (int c = 0; c < stages->flown; ++c)
        adjoint[c] = stages->h * scp_stage_weight(shooting->scheme.method, i) * costate[c];
    }
    for (int row = first_probe; row < first_defect; ++row)
      if (probe_substep(shooting, row) == j && prices.rows[row] != 0)
        pull_back_probe(shooting, phase->probe, row, prices.rows[row]);
    scp_pull_back(shooting->scheme.method, &shooting->radau, stages, j, costate, shooting->pulled);
  }
}

/* Adds Z' W Z, where W is the Hessian of a function's outputs under `weights`, and Z = [S; I]. Until the end, `hessian`
 * is some M with M + M' the whole. */
static void add_curvature(const scp_shooting *shooting, int slots, scp_use use, const double *weights, const double *S,
                          double *hessian) {
  const scp_stages stages = shooting->stages;
  const scp_nonzero *at = scp_hessian_pattern(stages.functions, use); /* in the order of their rows */
  const int stride = stages.stride, count = scp_family_of(stages.functions, use)->hessian_count;
  double *W = stages.functions->nonzero, *sum = shooting->curvature_row;
  if (count) scp_invoke(stages.functions, use, SCP_HESSIAN, weights, W, NULL);
  for (int k = 0; k < count;) {
    const int row = at[k].row;
    if (row >= stages.states) {
      scp_add_tangent(&stages, S, at[k].column, W[k], hessian + row * stride);
      ++k;
      continue;
    }
    scp_fill(stride, 0, sum);
    for (; k < count && at[k].row == row; ++k) scp_add(stride, W[k], S + at[k].column * stride, sum);
    for (int a = 0; a < slots; ++a)
      if (S[row * stride + a] != 0) scp_add(stride, S[row * stride + a], sum, hessian + a * stride);
  }
}

static void add_stage_curvatures(const scp_shooting *shooting, int slots, int substep, const scp_tangents *tangents,
                                 double *hessian) {
  const scp_stages *stages = &shooting->stages;
  for (int i = 0; i < scp_stage_count(shooting->scheme.method); ++i) {
    scp_copy(stages->states, scp_stage(stages, substep, i, SCP_STAGE_STATE), stages->functions->local);
    stages->functions->place[SCP_FRACTION] =
        scp_stage_time(stages, substep, scp_stage_node(shooting->scheme.method, i));
    const double *adjoint = scp_stage(stages, substep, i, SCP_STAGE_ADJOINT);
    add_curvature(shooting, slots, stages->dynamics, adjoint, tangents->state[i], hessian);
  }
}

static void differentiate_probe(const scp_shooting *shooting, const scp_phase *phase, int row, double y,
                                const scp_tangents *tangents, double *dense, double *hessian) {
  const scp_stages *stages = &shooting->stages;
  const scp_functions *functions = stages->functions;
  const scp_family *family = scp_family_of(functions, phase->probe);
  const scp_nonzero *at = scp_jacobian_pattern(functions, phase->probe);
  const int length = stages->states * stages->stride, choice = (int)shooting->probes->choice[row];
  double *S = shooting->probe_tangent, weights[SCP_MOST_STAGES];
  evaluate_probe(shooting, phase->probe, row, SCP_JACOBIAN, weights);
  scp_copy(length, tangents->start, S);
  for (int i = 0; i < scp_stage_count(shooting->scheme.method); ++i) scp_add(length, weights[i], tangents->rate[i], S);
  for (int k = 0; k < family->jacobian_count; ++k)
    if (at[k].row == choice) scp_add_tangent(stages, S, at[k].column, functions->nonzero[k], dense);
  if (!hessian || y == 0) return;
  for (int o = 0; o < family->outputs; ++o) functions->weight[o] = o == choice ? y : 0;
  add_curvature(shooting, phase->model.slots, phase->probe, functions->weight, S, hessian);
}

/* The sensitivities begin as the impulse's slopes. Its curvature is weighted by the costate just after it. */
static void differentiate_impulse(const scp_shooting *shooting, scp_use use, double *S, double *hessian) {
  const scp_functions *functions = shooting->stages.functions;
  const scp_family *family = scp_family_of(functions, use);
  const scp_nonzero *slope = scp_jacobian_pattern(functions, use), *curve = scp_hessian_pattern(functions, use);
  const int stride = shooting->stages.stride;
  scp_copy(shooting->stages.states, shooting->before_impulse, functions->local);
  functions->place[SCP_FRACTION] = 0;
  scp_invoke(functions, use, SCP_JACOBIAN, NULL, functions->value, functions->nonzero);
  for (int k = 0; k < family->jacobian_count; ++k) S[slope[k].row * stride + slope[k].column] = functions->nonzero[k];
  if (!hessian || !family->hessian_count) return;
  scp_invoke(functions, use, SCP_HESSIAN, shooting->costate, functions->nonzero, NULL);
  for (int k = 0; k < family->hessian_count; ++k)
    hessian[curve[k].row * stride + curve[k].column] += functions->nonzero[k];
}

static void add_transpose(int size, int stride, double *M) {
  for (int a = 0; a < size; ++a)
    for (int b = 0; b <= a; ++b) M[a * stride + b] = M[b * stride + a] = M[a * stride + b] + M[b * stride + a];
}

SCP_API void scp_sensitivities(scp_shooting *shooting, const scp_element *element, scp_prices prices, double *dense,
                               double *hessian) {
  const scp_stages *stages = &shooting->stages;
  const scp_phase *phase = shooting->grid->phase + element->spot.phase;
  const int stride = stages->stride, length = stages->flown * stride;
  const int first_probe = scp_first_probe(element, &phase->model);
  scp_tangents tangents;
  tangents.start = dense + element->probes * stride;
  for (int i = 0; i < scp_stage_count(shooting->scheme.method); ++i) {
    tangents.rate[i] = shooting->stage_tangents + 2 * i * length;
    tangents.state[i] = tangents.rate[i] + length;
  }
  if (hessian) find_adjoints(shooting, element, prices);
  if (hessian) scp_fill(phase->model.slots * stride, 0, hessian);
  scp_fill(length, 0, tangents.start);
  if (scp_is_used(phase->model.impulse))
    differentiate_impulse(shooting, phase->model.impulse, tangents.start, hessian);
  else
    for (int c = 0; c < stages->states; ++c) tangents.start[c * (stride + 1)] = 1;
  for (int j = 0; j < shooting->scheme.substeps; ++j) {
    scp_push_forward(shooting->scheme.method, &shooting->radau, stages, j, &tangents);
    if (hessian) add_stage_curvatures(shooting, phase->model.slots, j, &tangents, hessian);
    for (int k = 0, row = first_probe; k < element->probes; ++k, ++row)
      if (probe_substep(shooting, row) == j)
        differentiate_probe(shooting, phase, row, prices.rows[row], &tangents, dense + k * stride, hessian);
    scp_finish_tangents(shooting->scheme.method, stages, &tangents);
  }
  if (hessian) add_transpose(phase->model.slots, stride, hessian);
}
