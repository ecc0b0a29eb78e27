/* The steps of sequential conic optimization, put together from their parts. The loop that calls them is elsewhere.
 *
 * Only the files that implement this header see the whole; each part is given what it needs. */
#ifndef SCP_SECO_H
#define SCP_SECO_H

#include "bend.h"
#include "caution.h"
#include "corners.h"
#include "descent.h"
#include "first_scales.h"
#include "flight.h"
#include "guesses.h"
#include "keepsake.h"
#include "regrid.h"
#include "stopping.h"
#include "substeps.h"
#include "trial.h"

/* How accurate the solve must be. A flight that falls short tightens all but the first. */
typedef struct {
  double optimality, feasibility, integration;
  double rounding; /* of the corners, in the end */
  int refinements;
} scp_accuracy;

/* How far the iterate has come since each thing was last worked out, in the automatic scales. */
typedef struct {
  int has_moved; /* since it was linearized */
  double since_substeps, since_hessian;
  double integrated_to; /* the tolerance that the substeps were chosen for */
  int doubts_stability; /* whether RK4 has ever seemed unstable in this attempt */
} scp_freshness;

typedef struct {
  int is_restoring, restorations, shakes;
  int has_been_feasible, wants_fine_integration;
  double funnel; /* the violation that a step may rise to */
  double target; /* the violation at which restoration hands back */
  double mark;   /* the squared violation when restoration last made progress */
  int since_progress;
} scp_recovery;

/* A plan with its share of the arena, which the parts can be bound to at any time. */
typedef struct {
  const int *plan;
  scp_memory memory;
} scp_home;

enum { SCP_ON_OWN_GRID, SCP_SKETCHING, SCP_SKETCH_IS_DONE, SCP_SKETCH_HAS_FAILED };

/* A cold solve begins with a rough one on a coarser grid, where iterations cost a fraction. */
typedef struct {
  scp_home own, coarse; /* the second's plan is null if there is none */
  int stage;
  int own_intervals;
  int has_served; /* whether the iterate on the mission's own grid comes from it */
} scp_sketch;

typedef struct {
  scp_sketch sketch;
  scp_grid grid;
  scp_rows rows;
  int sense, has_triggers, has_linear_dynamics;

  /* The problem */
  scp_functions functions;
  scp_constraints constraints;
  scp_probes probes;
  scp_shooting shooting;
  scp_evaluator evaluator;
  scp_corners corners;

  /* An iteration */
  scp_iterate iterate;
  scp_linearization linearization;
  scp_scales scales;
  scp_first_scales first_scales;
  scp_weights weights;
  scp_qcp qcp;
  scp_subproblem subproblem;
  scp_bend bend;
  scp_trial trial;
  double stationarity, posed_trust;

  /* The solve */
  int status, iteration, is_warm;
  int linearizations; /* since the weights and the multipliers were last begun afresh */
  int may_give_up;    /* set by a caller that has other starts to try */
  double patience;    /* if positive, the work of integration at which it does so */
  int may_fly_guess, guess_was_flown;
  scp_recovery recovery;
  scp_keepsake best, stationary; /* the best iterate so far, and a stationary one that the loop has stepped off */
  int has_previous;              /* whether the trial's point holds the iterate before this one */
  int escapes, shows_best;
  int has_left_plateau; /* and gained by it */
  scp_accuracy accuracy;
  scp_freshness freshness;
  scp_stall stall;
  scp_flight flight;
  scp_substep_chooser chooser;
} scp_seco;

/* seco.c: setting up and starting */
/* Returns the end of the plan. The caller then sets the functions' `call` and `context`. */
SCP_API const int *scp_seco_bind(scp_seco *s, const int *plan, scp_memory *memory);
/* Binds the parts to the grid that the sketch's stage calls for. */
SCP_API void scp_seco_move_home(scp_seco *s);
/* Works out the constants and the sets from the parameters. Sets the status if they contradict each other. */
SCP_API void scp_seco_configure(scp_seco *s);
SCP_API void scp_seco_start(scp_seco *s, int start);
/* Goes on after a flight that ended a budget of iterations. */
SCP_API void scp_seco_resume(scp_seco *s);
/* The same under new parameters. The iterate may be far from its optimum, so it keeps its weights. */
SCP_API void scp_seco_resume_changed(scp_seco *s);
/* Goes on from z with fresh weights; unless warm, with fresh scales and no multipliers too. */
SCP_API void scp_seco_begin_afresh(scp_seco *s, int start);
/* Takes note that z has been changed from outside, and moves it into D. */
SCP_API void scp_seco_move_to_iterate(scp_seco *s);
/* Stretches the iterate's durations and bends it by smooth noise, or replaces its states by the flown ones. Both
 * begin afresh from there. */
SCP_API void scp_seco_shake(scp_seco *s, int seed, double amplitude, double stretch);
SCP_API void scp_seco_fly_guess(scp_seco *s);
/* Sets the objective aside until the iterate is feasible. */
SCP_API void scp_seco_restore(scp_seco *s);
/* Sets the corners' widths, and brings the iterate's values up to date where they will be needed. */
SCP_API void scp_seco_round_corners(scp_seco *s, double rounding);

/* sketch.c */
/* After a linearization, and after a step. Each may end its stage. */
SCP_API void scp_seco_check_sketch(scp_seco *s);
SCP_API void scp_seco_watch_sketch(scp_seco *s, const scp_closure *closure);
/* Goes on on the mission's own grid: from the sketch, or from the guess if that has failed. */
SCP_API void scp_seco_leave_sketch(scp_seco *s);
/* Starts from another workspace's iterate, which is on another grid of the same mission. */
SCP_API void scp_seco_take_over(scp_seco *s, const scp_seco *other);
/* For each variable: the slope of the limits' multipliers times their rows, and the Lagrangian's curvature. */
SCP_API void scp_seco_measure_loads(scp_seco *s, double *load, double *curvature);

static inline int scp_is_sketching(const scp_seco *s) { return s->sketch.stage != SCP_ON_OWN_GRID; }

/* linearize.c */
/* Linearizes, if the iterate has moved. Sets the status if that gives a number that is not finite. */
SCP_API void scp_seco_linearize(scp_seco *s);
/* Chooses the scales of a cold start. */
SCP_API void scp_seco_look_first(scp_seco *s);
/* Returns whether any changed. */
SCP_API int scp_seco_choose_substeps(scp_seco *s, double tolerance);

/* step.c */
SCP_API void scp_seco_pose(scp_seco *s);
/* Solves the subproblem, and returns the number of inner iterations. */
SCP_API int scp_seco_solve(scp_seco *s);
/* Each of these may change the subproblem's vectors, and returns whether to solve it again. */
SCP_API int scp_seco_bend(scp_seco *s);
SCP_API int scp_seco_correct(scp_seco *s);
/* Tries the step, or its correction, on the true problem. */
SCP_API void scp_seco_judge(scp_seco *s);
/* Takes the step or leaves it, adapts the weights, and returns whether the loop has converged. */
SCP_API int scp_seco_advance(scp_seco *s);

/* recover.c */
SCP_API scp_standing scp_seco_standing(const scp_seco *s);
SCP_API void scp_seco_note_best(scp_seco *s);
/* After a step: whether it has stalled, or its multipliers or its weight have run away. */
SCP_API int scp_seco_has_lost_its_way(scp_seco *s, const scp_closure *closure);
/* After a step that did not converge. Each may change the mode, or set the status. */
SCP_API void scp_seco_watch_optimization(scp_seco *s, const scp_closure *closure);
SCP_API void scp_seco_watch_restoration(scp_seco *s);

/* escape.c */
/* At a stationary point: returns whether the loop should go on, since it may be no minimum. */
SCP_API int scp_seco_escape(scp_seco *s);
/* Gives up on an escape, and returns whether there was one. */
SCP_API int scp_seco_return_to_stationary(scp_seco *s);

/* refine.c */
/* Ends a solve that has not converged: flies the best iterate that it saw. */
SCP_API void scp_seco_fly_best(scp_seco *s);
SCP_API void scp_seco_take_off(scp_seco *s);
/* Flies the controls, and returns whether the flight passes. */
SCP_API int scp_seco_fly(scp_seco *s);
/* After a flight: tightens whatever fell short, and returns whether the loop should go on. */
SCP_API int scp_seco_refine(scp_seco *s);

#endif
