#include "substeps.h"

#include "tuning.h"

#define MOST_FACTOR 4     /* by which one estimate may change the substeps */
#define HASTY_SUBSTEPS 32 /* the most to try on an interval that has defeated both methods, far from feasibility */
#define POWER_STEPS 2     /* beyond those after which a chain of integrators has died out */
#define IMPLICIT_ABOVE 20 /* explicit substeps, from which the implicit method is tried */

/* One interval, and what is asked of it. */
typedef struct {
  const scp_substep_chooser *chooser;
  const scp_point *point;
  scp_spot spot;
  double tolerance;
  int has_reference;
  double stiffness; /* of the whole interval, as far as it is known beforehand */
} task;

/* A scheme with its error, as a share of the tolerance. That is infinite where the integration is not finite. */
typedef struct {
  scp_scheme scheme;
  double error;
} assessment;

SCP_API void scp_substep_chooser_bind(scp_substep_chooser *chooser, scp_shooting *shooting, scp_stepper *stepper,
                                      scp_memory *memory) {
  const size_t size = (size_t)scp_grid_extent(shooting->grid).flown;
  chooser->shooting = shooting;
  chooser->stepper = stepper;
  chooser->reference = scp_array(memory, size);
  chooser->per_size = scp_array(memory, size);
}

static void integrate_by(const task *t, scp_scheme scheme, double *end) {
  scp_shooting *shooting = t->chooser->shooting;
  scp_localize(shooting->grid, shooting->stages.functions, t->point->z, t->spot);
  scp_integrate_interval(shooting, t->spot, scheme, SCP_VALUE, end);
}

/* Returns whether the flight's integrator got to the end. */
static int find_reference(const task *t) {
  const scp_substep_chooser *chooser = t->chooser;
  const scp_grid *grid = chooser->shooting->grid;
  const scp_phase *phase = grid->phase + t->spot.phase;
  const int nx = phase->model.states, *node = scp_node(grid, phase, t->spot.interval);
  scp_fill(scp_padded(nx + grid->integrals), 0, chooser->reference);
  scp_fill(scp_padded(nx + grid->integrals), 0, chooser->per_size);
  for (int c = 0; c < nx; ++c) {
    chooser->reference[c] = t->point->z[node[c]];
    chooser->per_size[c] = 1 / chooser->shooting->scale[node[c]];
  }
  for (int i = 0; i < grid->integrals; ++i)
    if (t->point->integral[i] != 0) chooser->per_size[nx + i] = 1 / fabs(t->point->integral[i]);
  scp_localize(grid, chooser->stepper->functions, t->point->z, t->spot);
  scp_apply_impulse(&phase->model, grid->integrals, chooser->stepper->functions, chooser->reference);
  chooser->stepper->step = 1;
  scp_stepper_begin(chooser->stepper, phase, chooser->per_size, chooser->reference);
  while (scp_take_step(chooser->stepper)) continue;
  return scp_finite(chooser->reference[0]);
}

/* The step times the fastest rate of change of the dynamics, in the RK4 integration just made. The second and third
 * stages are at one time, so their difference shows it (Hairer and Wanner, Solving ODEs II, section IV.2). */
static double stiffness(const scp_shooting *shooting, const int *node) {
  const scp_stages *stages = &shooting->stages;
  double most = 0;
  for (int j = 0; j < shooting->scheme.substeps; ++j) {
    const double *x = scp_stage(stages, j, 1, SCP_STAGE_STATE), *other_x = scp_stage(stages, j, 2, SCP_STAGE_STATE);
    const double *rate = scp_stage(stages, j, 1, SCP_STAGE_RATE), *other_rate = scp_stage(stages, j, 2, SCP_STAGE_RATE);
    double squares = 1e-20, product = 0;
    for (int c = 0; c < stages->states; ++c) {
      const double apart = (other_x[c] - x[c]) / shooting->scale[node[c]];
      squares += apart * apart;
      product += apart * (other_rate[c] - rate[c]) / shooting->scale[node[c]];
    }
    most = scp_max(most, stages->h * fabs(product) / squares);
  }
  return most;
}

/* The same from the Jacobian at the interval's start, by power iteration. It also sees a fast mode that is at rest. */
static double stiffness_of_slopes(const task *t, const int *node) {
  scp_shooting *shooting = t->chooser->shooting;
  const scp_stages *stages = &shooting->stages;
  const scp_scheme one_step = {SCP_EULER, 1};
  double *costate = shooting->costate, growth = 1, before = 1;
  scp_localize(shooting->grid, stages->functions, t->point->z, t->spot);
  scp_integrate_interval(shooting, t->spot, one_step, SCP_JACOBIAN, costate);
  double *adjoint = scp_stage(stages, 0, 0, SCP_STAGE_ADJOINT);
  scp_fill(stages->flown, 0, adjoint);
  for (int c = 0; c < stages->states; ++c) adjoint[c] = 1 / (shooting->scale[node[c]] * sqrt(c + 1.0));
  for (int k = 0; k < stages->states + POWER_STEPS && growth > 0; ++k) {
    scp_pull_back_stage(stages, 0, 0, costate);
    before = growth;
    growth = 0;
    for (int c = 0; c < stages->states; ++c) growth = scp_max(growth, fabs(costate[c]) * shooting->scale[node[c]]);
    for (int c = 0; c < stages->states; ++c) adjoint[c] = costate[c] / growth;
  }
  return growth > 0 && scp_finite(growth) ? sqrt(before * growth) : 0; /* an oscillation grows by turns */
}

/* Of the shooting's `end` against the reference. `fastest` is RK4's step times the fastest rate. */
static assessment assess_end(const task *t, scp_scheme scheme, double fastest) {
  const scp_shooting *shooting = t->chooser->shooting;
  const scp_phase *phase = shooting->grid->phase + t->spot.phase;
  const int nx = phase->model.states, *node = scp_node(shooting->grid, phase, t->spot.interval);
  const double *end = shooting->end, *reference = t->chooser->reference;
  const double instability = scp_max(fastest, t->stiffness / scheme.substeps) / STABLE_STEP;
  assessment found = {scheme, 0};
  for (int c = 0; c < nx + shooting->grid->integrals; ++c) {
    const double whole = c < nx ? 0 : fabs(t->point->integral[c - nx]);
    const double size =
        c < nx ? shooting->scale[node[c]] : (scp_finite(whole) ? whole : 0) + fabs(reference[c]) + 1e-300;
    const double share = fabs(reference[c] - end[c]) / (size * t->tolerance);
    found.error = scp_max(found.error, scp_finite(share) ? share : SCP_INFINITY);
  }
  if (scheme.method == SCP_RK4)
    found.error = scp_max(found.error, (instability * instability) * (instability * instability));
  return found;
}

static assessment assess(const task *t, int method, int substeps) {
  const scp_shooting *shooting = t->chooser->shooting;
  const int *node = scp_node(shooting->grid, shooting->grid->phase + t->spot.phase, t->spot.interval);
  const scp_scheme scheme = {method, substeps}, finer = {method, 2 * substeps};
  if (!t->has_reference) integrate_by(t, finer, t->chooser->reference);
  integrate_by(t, scheme, shooting->end);
  return assess_end(t, scheme, method == SCP_RK4 ? stiffness(shooting, node) : 0);
}

/* The substeps that would just meet the tolerance, if the error falls with their fourth power. */
static double ideal_substeps(assessment c) {
  return c.scheme.substeps * scp_clip(sqrt(sqrt(c.error)), 1.0 / MOST_FACTOR, MOST_FACTOR);
}

/* The next substeps to try, up to `most`, for a scheme that misses the tolerance. */
static int more_substeps(const task *t, assessment c, int most) {
  return (int)scp_min(ceil((t->has_reference ? 1.1 : 1) * ideal_substeps(c)), most);
}

/* Without a reference, a small rise is taken on trust. */
static int may_trust_rise(const task *t, assessment c, int most) {
  return !t->has_reference && ideal_substeps(c) <= scp_min(2 * c.scheme.substeps, most);
}

/* Adds substeps, up to `most`, until the error is met. */
static assessment grow(const task *t, assessment c, int most) {
  while (c.error > 1 && c.scheme.substeps < most) {
    const assessment trusted = {{c.scheme.method, more_substeps(t, c, most)}, 1};
    c = may_trust_rise(t, c, most) ? trusted : assess(t, c.scheme.method, trusted.scheme.substeps);
  }
  return c;
}

/* Gives each method a growing share of the work in turn, so that the cheaper one meets the tolerance first. */
static assessment choose_method(const task *t, assessment explicit_one, int most) {
  assessment implicit_one = {{SCP_RADAU, 0}, SCP_INFINITY};
  for (int work = IMPLICIT_ABOVE;; work *= MOST_FACTOR) {
    explicit_one = grow(t, explicit_one, work < most ? work : most);
    if (explicit_one.error <= 1) return explicit_one;
    if (!implicit_one.scheme.substeps) implicit_one = assess(t, SCP_RADAU, 1);
    implicit_one = grow(t, implicit_one, work < most ? 2 * work / SCP_IMPLICIT_COST : most / 2);
    if (implicit_one.error <= 1) return implicit_one;
    if (work >= most) return implicit_one.error < explicit_one.error ? implicit_one : explicit_one;
  }
}

/* Goes on from an assessment of the old scheme, or of one that has been grown from it. */
static scp_scheme finish_choice(const task *t, scp_scheme old, assessment chosen, scp_integration_goal goal) {
  const scp_scheme unintegrated = {SCP_EULER, 1};
  const int room = t->chooser->shooting->most_substeps / 2; /* the estimate needs twice as many */
  const int most = old.method == SCP_EULER && !goal.is_patient && room > HASTY_SUBSTEPS ? HASTY_SUBSTEPS : room;
  if (chosen.error <= 1) {
    const double ideal = ideal_substeps(chosen);
    if (goal.is_thorough || chosen.scheme.substeps > old.substeps || ideal > 0.5 * old.substeps || old.substeps == 1)
      return chosen.scheme;
    const int fewer = (int)ceil(1.3 * ideal);
    /* With many substeps it may be stability that needs them, and then the error leaps. */
    if (old.substeps <= MOST_FACTOR || assess(t, chosen.scheme.method, fewer).error <= 1)
      chosen.scheme.substeps = fewer;
    return chosen.scheme;
  }
  chosen = chosen.scheme.method == SCP_RADAU ? grow(t, chosen, most / 2) : choose_method(t, chosen, most);
  return scp_finite(chosen.error) ? chosen.scheme : unintegrated;
}

static scp_scheme choose_scheme(const task *t, scp_scheme old, scp_integration_goal goal) {
  return finish_choice(t, old, assess(t, old.method == SCP_EULER ? SCP_RK4 : old.method, old.substeps), goal);
}

/* The reference shows what doubling steps over, but only down to its own accuracy. Doubling goes on from there. */
static scp_scheme choose_thoroughly(task t, scp_scheme scheme, scp_integration_goal goal) {
  task rough = t;
  rough.tolerance = scp_max(t.tolerance, SCP_FLIGHT_TOLERANCE);
  rough.has_reference = find_reference(&rough);
  if (!rough.has_reference) return choose_scheme(&t, scheme, goal);
  scheme = choose_scheme(&rough, scheme, goal);
  if (rough.tolerance == t.tolerance || assess(&rough, scheme.method, scheme.substeps).error > 1) return scheme;
  return choose_scheme(&t, scheme, goal);
}

/* As `assess`, for each lane of the batch at hand that has any substeps. */
static void assess_batch(const task *tasks, int count, assessment *found) {
  const scp_substep_chooser *chooser = tasks->chooser;
  scp_shooting *shooting = chooser->shooting;
  scp_batch *batch = &shooting->batch;
  const int flown = shooting->grid->phase[batch->phase].model.states + shooting->grid->integrals;
  double fastest[SCP_WIDE];
  for (int lane = 0; lane < count; ++lane) batch->substeps[lane] *= 2;
  scp_integrate_batch(batch, SCP_VALUE, NULL, NULL);
  scp_copy(SCP_WIDE * flown, batch->end, batch->finer_end);
  for (int lane = 0; lane < count; ++lane) batch->substeps[lane] /= 2;
  scp_integrate_batch(batch, SCP_VALUE, shooting->scale, fastest);
  for (int lane = 0; lane < count; ++lane) {
    const scp_scheme scheme = {SCP_RK4, batch->substeps[lane]};
    if (!scheme.substeps) continue;
    shooting->work += 3 * scheme.substeps;
    scp_read_lane(flown, batch->finer_end, lane, chooser->reference);
    scp_read_lane(flown, batch->end, lane, shooting->end);
    found[lane] = assess_end(tasks + lane, scheme, fastest[lane]);
  }
}

/* Makes the assessments that `choose_scheme` would begin with, for as many of the intervals as can be batched. */
static void grow_batch(const task *tasks, int count, assessment *found) {
  scp_shooting *shooting = tasks->chooser->shooting;
  int *substeps = shooting->batch.substeps, is_any = 0;
  const int room = shooting->most_substeps / 2, most = room < IMPLICIT_ABOVE ? room : IMPLICIT_ABOVE;
  scp_load_batch(&shooting->batch, tasks->point->z, tasks->spot);
  for (int lane = 0; lane < count; ++lane) is_any |= substeps[lane] = scp_batched_substeps(shooting, tasks[lane].spot);
  while (is_any) {
    assess_batch(tasks, count, found);
    is_any = 0;
    for (int lane = 0; lane < count; ++lane) {
      const assessment c = found[lane];
      const int goes_on =
          substeps[lane] && c.error > 1 && substeps[lane] < most && !may_trust_rise(tasks + lane, c, most);
      is_any |= substeps[lane] = goes_on ? more_substeps(tasks + lane, c, most) : 0;
    }
  }
}

/* For the intervals of one batch. Returns whether any changed. */
static int choose_for(const scp_substep_chooser *chooser, const scp_point *point, const scp_spot *spots, int count,
                      scp_integration_goal goal) {
  const scp_grid *grid = chooser->shooting->grid;
  const assessment none = {{SCP_RK4, 0}, 0};
  task tasks[SCP_WIDE];
  assessment found[SCP_WIDE];
  int has_changed = 0;
  for (int lane = 0; lane < SCP_WIDE; ++lane) {
    task t = {chooser, point, spots[lane < count ? lane : 0], goal.tolerance / sqrt(grid->intervals), 0, 0};
    if (goal.doubts_stability && lane < count)
      t.stiffness = stiffness_of_slopes(&t, scp_node(grid, grid->phase + t.spot.phase, t.spot.interval));
    tasks[lane] = t;
    found[lane] = none;
  }
  if (scp_has_batches(&chooser->shooting->batch, spots->phase) && !goal.is_thorough) grow_batch(tasks, count, found);
  for (int lane = 0; lane < count; ++lane) {
    const task *t = tasks + lane;
    const scp_scheme old = scp_scheme_of(chooser->shooting, t->spot);
    const scp_scheme chosen = goal.is_thorough              ? choose_thoroughly(*t, old, goal)
                              : found[lane].scheme.substeps ? finish_choice(t, old, found[lane], goal)
                                                            : choose_scheme(t, old, goal);
    has_changed |= chosen.method != old.method || chosen.substeps != old.substeps;
    scp_set_scheme(chooser->shooting, t->spot, chosen);
  }
  return has_changed;
}

SCP_API int scp_choose_substeps(const scp_substep_chooser *chooser, const scp_point *point, scp_integration_goal goal) {
  const scp_grid *grid = chooser->shooting->grid;
  int has_changed = 0;
  for (scp_spot next = scp_start_of(0, 0); next.phase < grid->phase_count;) {
    scp_spot spots[SCP_WIDE] = {next};
    const int count = scp_list_batch(&chooser->shooting->batch, next, spots);
    has_changed |= choose_for(chooser, point, spots, count, goal);
    next = spots[count - 1];
    if (++next.interval == grid->phase[next.phase].intervals) next = scp_start_of(next.phase + 1, 0);
  }
  return has_changed;
}

SCP_API int scp_mend_scheme(const scp_substep_chooser *chooser, const scp_point *point, scp_spot spot, double tolerance,
                            double miss) {
  const task t = {chooser, point, spot, tolerance / sqrt(chooser->shooting->grid->intervals), 0, 0};
  const scp_scheme old = scp_scheme_of(chooser->shooting, spot);
  const int most = chooser->shooting->most_substeps / 2;
  const double in_tolerances = scp_min(miss, 1) / t.tolerance;
  if (old.method == SCP_EULER) return 0;
  assessment found = assess(&t, old.method, old.substeps);
  if (found.error <= scp_max(1, BLAMED_SHARE * in_tolerances)) return 0;
  found = old.method == SCP_RADAU ? grow(&t, found, most / 2) : choose_method(&t, found, most);
  if (found.error > scp_max(1, MENDED_SHARE * in_tolerances)) return 0;
  scp_set_scheme(chooser->shooting, spot, found.scheme);
  return 1;
}

SCP_API void scp_note_true_ends(const scp_substep_chooser *chooser, const scp_point *point) {
  const scp_grid *grid = chooser->shooting->grid;
  for (int i = 0; i < grid->phase_count; ++i)
    for (int k = 0; k < grid->phase[i].intervals; ++k) {
      const task t = {chooser, point, scp_start_of(i, k), 0, 0, 0};
      find_reference(&t);
      scp_copy(grid->phase[i].model.states + grid->integrals, chooser->reference,
               scp_offsets_of(chooser->shooting, t.spot));
    }
}

SCP_API void scp_subtract_own_ends(const scp_substep_chooser *chooser, const scp_point *point) {
  const scp_shooting *shooting = chooser->shooting;
  for (int i = 0; i < shooting->grid->phase_count; ++i)
    for (int k = 0; k < shooting->grid->phase[i].intervals; ++k) {
      const task t = {chooser, point, scp_start_of(i, k), 0, 0, 0};
      double *offset = scp_offsets_of(shooting, t.spot);
      integrate_by(&t, scp_scheme_of(shooting, t.spot), shooting->end);
      for (int c = 0; c < shooting->grid->phase[i].model.states + shooting->grid->integrals; ++c)
        offset[c] = scp_finite(offset[c] - shooting->end[c]) ? offset[c] - shooting->end[c] : 0;
    }
}
