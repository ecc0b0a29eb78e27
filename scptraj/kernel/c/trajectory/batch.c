#include "batch.h"

#include "rk4.h"

static double *wide_array(scp_memory *memory, int length) { return scp_array(memory, SCP_WIDE * (size_t)length); }

SCP_API void scp_batch_bind(scp_batch *batch, const scp_batches_plan *plan, const scp_grid *grid,
                            const scp_functions *functions, scp_memory *memory) {
  int locals = 0, constants = 0, flown = 0, stride = 0, stage = 0, curvatures = 0;
  batch->grid = grid;
  batch->functions = functions;
  batch->plan = *plan;
  scp_forget_batch(batch);
  for (int i = 0; i < grid->phase_count; ++i) {
    const scp_model *model = &grid->phase[i].model;
    if (!scp_has_batches(batch, i)) continue;
    locals = scp_larger_count(locals, model->integral_slot);
    constants = scp_larger_count(constants, plan->model[i].constants);
    flown = scp_larger_count(flown, model->states + grid->integrals);
    stride = scp_larger_count(stride, scp_padded(plan->model[i].columns));
    stage = scp_larger_count(stage, scp_batch_stage_length(batch, model));
    curvatures = scp_larger_count(curvatures, scp_family_of(functions, model->dynamics)->hessian_count);
  }
  if (!locals) return;
  scp_align(memory, SCP_WIDE);
  batch->local = wide_array(memory, locals);
  batch->place = wide_array(memory, SCP_WHOLE_TIME);
  batch->constant = wide_array(memory, constants);
  batch->end = wide_array(memory, flown);
  batch->finer_end = wide_array(memory, flown);
  batch->costate = wide_array(memory, flown);
  batch->pulled = wide_array(memory, flown);
  batch->curvature = wide_array(memory, curvatures);
  batch->sensitivity = wide_array(memory, flown * stride);
  batch->at_start = wide_array(memory, flown * stride);
  batch->tangent[0] = wide_array(memory, flown * stride);
  batch->tangent[1] = wide_array(memory, flown * stride);
  batch->bent = wide_array(memory, flown * stride);
  batch->hessian = wide_array(memory, stride * stride);
  batch->stages = wide_array(memory, 4 * SCP_MOST_BATCHED_SUBSTEPS * stage);
}

static inline void set_lanes_from(int first, double value, double *x) {
  if (first == 0) scp_wide_store(x, scp_wide_all(value));
  for (int lane = first; first > 0 && lane < SCP_WIDE; ++lane) x[lane] = value;
}

/* What the intervals of a phase share, from this lane on. */
static inline void load_phase(const scp_batch *batch, const double *z, int number, int lane) {
  const scp_grid *grid = batch->grid;
  const scp_phase *phase = grid->phase + number;
  const scp_term *term = grid->term + phase->first_term;
  const double *constant = batch->functions->constant;
  for (int slot = phase->model.duration_slot; slot < phase->model.integral_slot; ++slot) {
    double sum = 0;
    for (int k = 0; k < phase->terms; ++k) sum += term[k].slot == slot ? z[term[k].variable] : 0;
    if (slot == phase->model.start_slot) sum += constant[grid->start_time];
    set_lanes_from(lane, sum, batch->local + SCP_WIDE * slot);
  }
  for (int k = 0; k < batch->plan.model[number].constants; ++k)
    set_lanes_from(lane, constant[phase->model.dynamics.constants + k], batch->constant + SCP_WIDE * k);
  set_lanes_from(lane, phase->hold, batch->place + SCP_WIDE * SCP_HOLD);
}

static inline void load_interval(const scp_batch *batch, const double *z, scp_spot spot, int lane) {
  const scp_phase *phase = batch->grid->phase + spot.phase;
  const int nx = phase->model.states, nu = phase->model.controls;
  const int *node = scp_node(batch->grid, phase, spot.interval), *next = node + nx + nu;
  const int *tick = batch->grid->node_tick + phase->first_node;
  const double length = tick[spot.interval + 1] - tick[spot.interval];
  double *local = batch->local + lane, *place = batch->place + lane;
  for (int c = 0; c < nx + nu; ++c) local[SCP_WIDE * c] = z[node[c]];
  for (int c = nx; c < nx + nu; ++c) local[SCP_WIDE * (nu + c)] = z[next[c]];
  place[SCP_WIDE * SCP_ELAPSED] = tick[spot.interval] / length;
  place[SCP_WIDE * SCP_PHASE_LENGTH] = tick[phase->intervals] / length;
}

SCP_API int scp_list_batch(const scp_batch *batch, scp_spot first, scp_spot *spots) {
  const scp_grid *grid = batch->grid;
  int count = 0;
  for (scp_spot spot = first; count < SCP_WIDE; ++spot.interval) {
    if (spot.interval == grid->phase[spot.phase].intervals) {
      spot = scp_start_of(spot.phase + 1, 0);
      if (spot.phase == grid->phase_count || !scp_has_batches(batch, first.phase)) break;
      if (batch->plan.model[spot.phase].function != batch->plan.model[first.phase].function) break;
    }
    spots[count++] = spot;
  }
  return count;
}

/* As scp_localize does. A lane that is left over repeats the last interval. */
SCP_API void scp_load_batch(scp_batch *batch, const double *z, scp_spot first) {
  scp_spot spots[SCP_WIDE];
  batch->count = scp_list_batch(batch, first, spots);
  batch->phase = first.phase;
  batch->first = batch->grid->phase[first.phase].first_interval + first.interval;
  load_phase(batch, z, first.phase, 0);
  for (int lane = 0; lane < SCP_WIDE; ++lane) {
    const int is_own = lane < batch->count;
    if (is_own && lane > 0 && spots[lane].interval == 0) load_phase(batch, z, spots[lane].phase, lane);
    load_interval(batch, z, spots[is_own ? lane : batch->count - 1], lane);
    batch->substeps[lane] = 0;
  }
  scp_wide_set(batch->place, SCP_BLEND, scp_wide_all(-1));
}

/* As `stiffness` in substeps.c. */
static void note_stiffness(const scp_batch *batch, const scp_phase *phase, int substep, const double *scale,
                           double *most) {
  const scp_batch_stage one = scp_stage_of_batch(batch, &phase->model, substep, 1);
  const scp_batch_stage other = scp_stage_of_batch(batch, &phase->model, substep, 2);
  const int *node = scp_node(batch->grid, phase, 0); /* all nodes have the same scales */
  double squares[SCP_WIDE], product[SCP_WIDE];
  scp_fill(SCP_WIDE, 1e-20, squares);
  scp_fill(SCP_WIDE, 0, product);
  for (int c = 0; c < phase->model.states; ++c) {
    const double per_size = 1 / scale[node[c]];
    for (int lane = 0, i = SCP_WIDE * c; lane < SCP_WIDE; ++lane, ++i) {
      const double apart = (other.state[i] - one.state[i]) * per_size;
      squares[lane] += apart * apart;
      product[lane] += apart * (other.rate[i] - one.rate[i]) * per_size;
    }
  }
  for (int lane = 0; lane < SCP_WIDE; ++lane)
    most[lane] = scp_max(most[lane], one.length[lane] * fabs(product[lane]) / squares[lane]);
}

/* Carries `end` across a substep of length h, which is each lane's own `number`. Its stages are kept at `substep`. */
static void advance_batch(scp_batch *batch, const scp_model *model, int substep, int order, scp_wide number,
                          scp_wide h) {
  const int nx = model->states, flown = nx + batch->grid->integrals;
  const double *k[4];
  double *x = batch->end;
  for (int i = 0; i < 4; ++i) {
    const scp_batch_stage stage = scp_stage_of_batch(batch, model, substep, i);
    const scp_wide share = scp_wide_all(scp_rk4_node(i)), step = scp_wide_times(share, h);
    scp_wide_store(stage.length, h);
    scp_wide_store(stage.fraction, scp_wide_times(scp_wide_plus(number, share), h));
    for (int c = 0; c < nx; ++c) {
      const scp_wide from = scp_wide_at(x, c);
      scp_wide_set(stage.state, c, i ? scp_wide_plus_product(from, step, scp_wide_at(k[i - 1], c)) : from);
    }
    scp_invoke_at_stage(batch, stage, order, stage.rate);
    k[i] = stage.rate;
  }
  const scp_wide sixth = scp_wide_times(h, scp_wide_all(1.0 / 6));
  for (int c = 0; c < flown; ++c) {
    const scp_wide ends = scp_wide_plus(scp_wide_at(k[0], c), scp_wide_at(k[3], c));
    const scp_wide middle = scp_wide_plus(scp_wide_at(k[1], c), scp_wide_at(k[2], c));
    scp_wide_gain(x, c, sixth, scp_wide_plus_product(ends, scp_wide_all(2), middle));
  }
}

SCP_API void scp_integrate_batch(scp_batch *batch, int order, const double *scale, double *stiffness) {
  const scp_phase *phase = batch->grid->phase + batch->phase;
  const int nx = phase->model.states;
  double length[SCP_WIDE], number[SCP_WIDE], h[SCP_WIDE];
  batch->longest = 0;
  for (int lane = 0; lane < SCP_WIDE; ++lane) {
    batch->longest = scp_larger_count(batch->longest, batch->substeps[lane]);
    length[lane] = 1.0 / scp_larger_count(1, batch->substeps[lane]);
  }
  for (int c = 0; c < nx + batch->grid->integrals; ++c)
    scp_wide_set(batch->end, c, c < nx ? scp_wide_at(batch->local, c) : scp_wide_all(0));
  if (stiffness) scp_fill(SCP_WIDE, 0, stiffness);
  for (int j = 0; j < batch->longest; ++j) {
    const int kept_at = order == SCP_JACOBIAN ? j : 0;
    for (int lane = 0; lane < SCP_WIDE; ++lane) {
      number[lane] = j - (batch->longest - batch->substeps[lane]);
      h[lane] = number[lane] >= 0 ? length[lane] : 0;
    }
    advance_batch(batch, &phase->model, kept_at, order, scp_wide_load(number), scp_wide_load(h));
    if (stiffness) note_stiffness(batch, phase, kept_at, scale, stiffness);
  }
}
