/* The structure of a transcribed mission: minimize f(z) subject to z in D and g(z) in C.
 *
 * z holds the states and controls at the nodes, and then the global variables. The rows g are the defects of the
 * dynamics, and the constraints that have no place in D.
 *
 *  Generated from mission_plan.py by scptraj.kernel.generate: do not edit. */
/* clang-format off */
#ifndef SCP_MISSION_PLAN_H
#define SCP_MISSION_PLAN_H

#include "../convex/convex_plan.h"

#define SCP_MISSION_PLAN_SCHEMA 0xbde1a6

enum {
  SCP_RUNNING = 0,
  SCP_SOLVED = 1,
  SCP_INACCURATE = 2,
  SCP_INFEASIBLE = 3,
  SCP_ITERATION_LIMIT = 4,
  SCP_NUMERICAL_ERROR = 5,
  SCP_STALLED = 6, /* only where the caller has another start to try */
};

/* Where a solve starts from. */
enum {
  SCP_FROM_GUESS = 0,
  SCP_FROM_POINT = 1, /* z as it stands */
  SCP_WARM = 2, /* z with its multipliers, scales, substeps and probes */
  SCP_BY_SKETCH = 3, /* from the guess, by way of a coarser grid if the plan has one */
};

/* The members of a family of functions. */
enum {
  SCP_VALUE = 0,
  SCP_JACOBIAN = 1, /* with the values */
  SCP_HESSIAN = 2, /* of a weighted sum of the outputs */
};

/* A function's second input, which says where it is evaluated. */
enum {
  SCP_FRACTION = 0, /* of the interval */
  SCP_ELAPSED = 1, /* of the phase when the interval starts, in lengths of that interval */
  SCP_PHASE_LENGTH = 2, /* in the same */
  SCP_HOLD = 3, /* 1 under a first-order hold */
  SCP_BLEND = 4, /* how a probe blends a limit with its trigger */
  SCP_WHOLE_TIME = 5, /* the mission's duration */
  SCP_SIZES = 6, /* each group's size, each component's steepest rate, and the width over which each corner is rounded */
};

/* Its Jacobian and Hessian are runs of `pattern`. Hessians are lower triangles by rows. */
typedef struct {
  int outputs;
  int jacobian;
  int jacobian_count;
  int hessian;
  int hessian_count;
} scp_family;
typedef char scp_family_is_packed[sizeof(scp_family) == 5 * sizeof(int) ? 1 : -1];

typedef struct {
  int row;
  int column;
} scp_nonzero;
typedef char scp_nonzero_is_packed[sizeof(scp_nonzero) == 2 * sizeof(int) ? 1 : -1];

/* A family of functions with its share of the constants. */
typedef struct {
  int family; /* -1: there is none */
  int constants;
} scp_use;
typedef char scp_use_is_packed[sizeof(scp_use) == 2 * sizeof(int) ? 1 : -1];

/* What the loop rounds off. */
enum {
  SCP_UNLIKELY_CORNER = 0, /* of abs, norm, min or max */
  SCP_LIKELY_CORNER = 1, /* an optimum may well sit on it */
  SCP_STEP_CORNER = 2, /* of a comparison or a sign in the rates */
};

typedef struct {
  int parameters;
  int constants;
  const int *corner; /* the kind of each */
  int corner_count;
  const scp_family *family;
  int family_count;
  const scp_nonzero *pattern;
  int pattern_count;
} scp_functions_plan;

static inline const int *scp_read_functions_plan(const int *next, scp_functions_plan *plan) {
  plan->parameters = *next++;
  plan->constants = *next++;
  plan->corner_count = *next++;
  plan->corner = (const int *)next;
  next += 1 * plan->corner_count;
  plan->family_count = *next++;
  plan->family = (const scp_family *)next;
  next += 5 * plan->family_count;
  plan->pattern_count = *next++;
  plan->pattern = (const scp_nonzero *)next;
  next += 2 * plan->pattern_count;
  return next;
}

/* A function that gives each comparison's relative violation, and then its trigger's and its own in SI. */
typedef struct {
  scp_use use;
  int first; /* its first comparison, among the whole mission's */
  int comparisons;
} scp_margins;
typedef char scp_margins_is_packed[sizeof(scp_margins) == 4 * sizeof(int) ? 1 : -1];

/* A phase's equations. Its local variables are x, u at both ends of the interval, its global values, and the
 * integrals. The global values are its duration, design parameters, its start time, and values at other times. */
typedef struct {
  int states;
  int controls;
  int duration_slot; /* the first of the global values */
  int start_slot; /* the time at which the phase starts */
  int integral_slot;
  int slots; /* the leading ones, which an interval's rows are differentiated by */
  scp_use dynamics;
  scp_use impulse; /* gives the states just after a node, and what the integrals gain there */
  scp_use corners; /* gives how far each corner's argument reaches */
} scp_model;
typedef char scp_model_is_packed[sizeof(scp_model) == 12 * sizeof(int) ? 1 : -1];

enum {
  SCP_DURATION = 0,
  SCP_DESIGN = 1,
};

/* A variable that belongs to no node. */
typedef struct {
  int kind;
  int guess; /* in the constants */
} scp_global;
typedef char scp_global_is_packed[sizeof(scp_global) == 2 * sizeof(int) ? 1 : -1];

/* Each of a phase's global values is a sum of variables: global ones, or those of a distant node. */
typedef struct {
  int slot;
  int variable;
} scp_term;
typedef char scp_term_is_packed[sizeof(scp_term) == 2 * sizeof(int) ? 1 : -1];

enum {
  SCP_LAUNCH = 0, /* nothing comes before the phase */
  SCP_CONTINUITY = 1, /* it shares the variables that do not jump with the last node of an earlier phase */
};

/* How a phase begins. */
typedef struct {
  int kind;
  int before; /* the phase that it follows, or -1 */
  scp_use jump; /* gives the states that it starts with, if any is worked out from other values */
} scp_link;
typedef char scp_link_is_packed[sizeof(scp_link) == 4 * sizeof(int) ? 1 : -1];

typedef struct {
  scp_model model;
  scp_link link;
  int intervals;
  int hold; /* 1 for a first-order hold */
  int first_interval;
  int first_node;
  int first_node_variable;
  int first_term;
  int terms;
  int first_sample; /* in the flown path's numbers */
  int guess; /* in the constants: (x, u) at evenly spaced times */
  int guess_knots;
  scp_use probe;
  scp_use switches; /* whole numbers that change at the knots of tables, at corners, and in the middle of bumps */
  scp_margins start;
  scp_margins path;
  scp_margins at_nodes; /* of impulses, and of the states just after them */
  scp_margins end;
} scp_phase;
typedef char scp_phase_is_packed[sizeof(scp_phase) == 46 * sizeof(int) ? 1 : -1];

enum {
  SCP_MOVING_STATE = 0,
  SCP_CONSTANT_STATE = 1, /* its rate is zero in every phase */
  SCP_CONTROL = 2,
  SCP_ANGLE_CONTROL = 3, /* the dynamics take the sine or the cosine of each of its components */
  SCP_PHASE_DURATION = 4,
  SCP_DESIGN_PARAMETER = 5,
};

/* How the loop integrates an interval. */
enum {
  SCP_RK4 = 0,
  SCP_RADAU = 1,
  SCP_EULER = 2,
};

/* The phases with their nodes. A group is a named state, control or design parameter, or a duration. */
typedef struct {
  int variables; /* before padding */
  int first_global;
  int groups;
  int integrals;
  int intervals;
  int start_time; /* in the constants */
  const scp_phase *phase;
  int phase_count;
  const int *node_tick; /* each node's time from the start of its phase, which the phase's duration stretches */
  int node_tick_count;
  const int *node_variable; /* each node's states and controls in z */
  int node_variable_count;
  const scp_global *globals; /* they follow one another in z */
  int globals_count;
  const scp_term *term;
  int term_count;
  const int *group; /* of each variable */
  int group_count;
  const int *component; /* of each variable: which scalar of which group it is a node of */
  int component_count;
  const int *component_group;
  int component_group_count;
  const int *group_kind;
  int group_kind_count;
} scp_grid;

static inline const int *scp_read_grid(const int *next, scp_grid *plan) {
  plan->variables = *next++;
  plan->first_global = *next++;
  plan->groups = *next++;
  plan->integrals = *next++;
  plan->intervals = *next++;
  plan->start_time = *next++;
  plan->phase_count = *next++;
  plan->phase = (const scp_phase *)next;
  next += 46 * plan->phase_count;
  plan->node_tick_count = *next++;
  plan->node_tick = (const int *)next;
  next += 1 * plan->node_tick_count;
  plan->node_variable_count = *next++;
  plan->node_variable = (const int *)next;
  next += 1 * plan->node_variable_count;
  plan->globals_count = *next++;
  plan->globals = (const scp_global *)next;
  next += 2 * plan->globals_count;
  plan->term_count = *next++;
  plan->term = (const scp_term *)next;
  next += 2 * plan->term_count;
  plan->group_count = *next++;
  plan->group = (const int *)next;
  next += 1 * plan->group_count;
  plan->component_count = *next++;
  plan->component = (const int *)next;
  next += 1 * plan->component_count;
  plan->component_group_count = *next++;
  plan->component_group = (const int *)next;
  next += 1 * plan->component_group_count;
  plan->group_kind_count = *next++;
  plan->group_kind = (const int *)next;
  next += 1 * plan->group_kind_count;
  return next;
}

/* The start of an interval, or its end. */
typedef struct {
  int phase;
  int interval;
  int at_end;
} scp_spot;
typedef char scp_spot_is_packed[sizeof(scp_spot) == 3 * sizeof(int) ? 1 : -1];

/* Constraints at a node. */
typedef struct {
  scp_use use;
  int rows; /* in `site_row` */
} scp_site;
typedef char scp_site_is_packed[sizeof(scp_site) == 3 * sizeof(int) ? 1 : -1];

/* Consecutive rows that share local variables: a node's sites, then the probes and defects of the interval that
 * starts there. Some have only sites, and those may need values at other times. */
typedef struct {
  scp_spot spot;
  int has_interval;
  int slots; /* the leading local variables, which its rows are differentiated by */
  int first_site;
  int sites;
  int first_row;
  int rows;
  int probes;
  int first_entry;
  int entries;
  int hessian; /* where its block starts */
} scp_element;
typedef char scp_element_is_packed[sizeof(scp_element) == 13 * sizeof(int) ? 1 : -1];

/* From an element's dense Jacobian into H. Source 0 is -1, a defect's slope by the next state. */
typedef struct {
  int source;
  int target;
} scp_entry;
typedef char scp_entry_is_packed[sizeof(scp_entry) == 2 * sizeof(int) ? 1 : -1];

/* Of a row that is no defect. */
enum {
  SCP_PLAIN_ROW = -1,
  SCP_SOFT_ROW = -2, /* its violation is minimized */
};

typedef struct {
  int total; /* before padding */
  int most_in_element;
  int hessian_length;
  const scp_element *element;
  int element_count;
  const scp_site *site;
  int site_count;
  const int *site_row; /* each output's row within the element, or -1 */
  int site_row_count;
  const scp_entry *entry;
  int entry_count;
  const int *component; /* a defect or a jump has its state's, and another row a RowKind */
  int component_count;
} scp_rows;

static inline const int *scp_read_rows(const int *next, scp_rows *plan) {
  plan->total = *next++;
  plan->most_in_element = *next++;
  plan->hessian_length = *next++;
  plan->element_count = *next++;
  plan->element = (const scp_element *)next;
  next += 13 * plan->element_count;
  plan->site_count = *next++;
  plan->site = (const scp_site *)next;
  next += 3 * plan->site_count;
  plan->site_row_count = *next++;
  plan->site_row = (const int *)next;
  next += 1 * plan->site_row_count;
  plan->entry_count = *next++;
  plan->entry = (const scp_entry *)next;
  next += 2 * plan->entry_count;
  plan->component_count = *next++;
  plan->component = (const int *)next;
  next += 1 * plan->component_count;
  return next;
}

enum {
  SCP_OF_VARIABLES = 0, /* D */
  SCP_OF_ROWS = 1, /* C */
};

/* The numbers of a product of sets. Of several bounds on one entry, the tightest counts. */
enum {
  SCP_LOWER = 0,
  SCP_UPPER = 1,
  SCP_ANCHOR = 2,
  SCP_RADIUS = 3,
  SCP_SLOPE = 4,
};

/* A constant that goes into the data of a set. */
typedef struct {
  int source;
  int sets;
  int datum;
  int entry; /* for a radius or a slope, the block */
} scp_move;
typedef char scp_move_is_packed[sizeof(scp_move) == 4 * sizeof(int) ? 1 : -1];

/* A comparison whose variables are all pinned. */
typedef struct {
  scp_spot spot;
  scp_margins margins;
  int comparison;
} scp_pinned_check;
typedef char scp_pinned_check_is_packed[sizeof(scp_pinned_check) == 8 * sizeof(int) ? 1 : -1];

/* A lower and an upper limit on one expression, as places in the constants. */
typedef struct {
  int lower;
  int upper;
} scp_opposed_limits;
typedef char scp_opposed_limits_is_packed[sizeof(scp_opposed_limits) == 2 * sizeof(int) ? 1 : -1];

/* What can be seen to be wrong before iterating. */
enum {
  SCP_NO_FAULT = 0,
  SCP_CONSTANT_IS_NAN = 1,
  SCP_BOUNDS_CROSS = 2,
  SCP_RADIUS_IS_NEGATIVE = 3,
  SCP_PINNED_CHECK_FAILS = 4,
  SCP_LIMITS_CROSS = 5,
};

typedef struct {
  const scp_move *move;
  int move_count;
  const scp_pinned_check *check;
  int check_count;
  const scp_opposed_limits *opposed;
  int opposed_count;
} scp_constraints_plan;

static inline const int *scp_read_constraints_plan(const int *next, scp_constraints_plan *plan) {
  plan->move_count = *next++;
  plan->move = (const scp_move *)next;
  next += 4 * plan->move_count;
  plan->check_count = *next++;
  plan->check = (const scp_pinned_check *)next;
  next += 8 * plan->check_count;
  plan->opposed_count = *next++;
  plan->opposed = (const scp_opposed_limits *)next;
  next += 2 * plan->opposed_count;
  return next;
}

/* How a comparison that has no probes is treated between the nodes. */
enum {
  SCP_AT_NODES = -1, /* it need not hold there */
  SCP_CHECKED_BETWEEN = -2, /* it must */
};

typedef struct {
  int samples; /* of the flown path, in each interval */
  int length; /* of the flown path's numbers */
  int is_continuous; /* whether any constraint must hold between nodes */
  int is_precise; /* whether any has a tolerance of its own, which may be as small as the usual flight's error */
  const int *probe_output; /* for each comparison: its output of the phase's probe function, or a Watch */
  int probe_output_count;
} scp_flight_plan;

static inline const int *scp_read_flight_plan(const int *next, scp_flight_plan *plan) {
  plan->samples = *next++;
  plan->length = *next++;
  plan->is_continuous = *next++;
  plan->is_precise = *next++;
  plan->probe_output_count = *next++;
  plan->probe_output = (const int *)next;
  next += 1 * plan->probe_output_count;
  return next;
}

/* The numbers of one piece of the controls that a dispersed vehicle flies. */
enum {
  SCP_PIECE_PHASE = 0,
  SCP_PIECE_ENDS_PHASE = 1,
  SCP_PIECE_START = 2,
  SCP_PIECE_DURATION = 3,
  SCP_PIECE_CONTROLS = 4, /* at its start, and then at its end */
};

/* The objective, at the end of the last phase. */
typedef struct {
  scp_use use;
  int sense; /* 1 to minimize, -1 to maximize, 0 to seek only the least violation of the soft rows */
} scp_goal;
typedef char scp_goal_is_packed[sizeof(scp_goal) == 3 * sizeof(int) ? 1 : -1];

/* The inputs of a function of wide numbers. The second is of plain ones, which all lanes share. */
enum {
  SCP_BATCH_LOCAL = 0, /* but for the states */
  SCP_BATCH_SHARED_PLACE = 1, /* from WHOLE_TIME on */
  SCP_BATCH_CONSTANTS = 2,
  SCP_BATCH_WEIGHTS = 3,
  SCP_BATCH_STATE = 4,
  SCP_BATCH_FRACTION = 5,
  SCP_BATCH_PLACE = 6, /* the rest of it */
  SCP_BATCH_INPUTS = 7,
};

/* A nonzero of a Jacobian or a Hessian, and where the row of the sensitivities starts that it multiplies. */
typedef struct {
  int nonzero;
  int place;
} scp_sparse_factor;
typedef char scp_sparse_factor_is_packed[sizeof(scp_sparse_factor) == 2 * sizeof(int) ? 1 : -1];

/* The factors of one row of a Jacobian or a Hessian, in the columns of the states. */
typedef struct {
  int row;
  int first;
  int end;
} scp_sparse_row;
typedef char scp_sparse_row_is_packed[sizeof(scp_sparse_row) == 3 * sizeof(int) ? 1 : -1];

/* Its rows are those of the Jacobian, the Hessian's curved rows, which are of states, and its crossed ones. */
typedef struct {
  int function; /* the first of a family of wide functions; -1 if the phase has none */
  int constants;
  int first_slot;
  int columns; /* of the sensitivities: one for each slot that the dynamics depend on */
  int first_row;
  int curved_rows;
  int crossed_rows;
  int state_slopes; /* the leading nonzeros of the Jacobian, which are in the columns of the states */
  int state_curves; /* and those of the Hessian, which are in their rows too */
} scp_batched_model;
typedef char scp_batched_model_is_packed[sizeof(scp_batched_model) == 9 * sizeof(int) ? 1 : -1];

typedef struct {
  const scp_batched_model *model; /* for each phase; or none at all */
  int model_count;
  const int *slot; /* for each model: the slot of each column, and then the column of each slot, or -1 */
  int slot_count;
  const scp_sparse_row *row;
  int row_count;
  const scp_sparse_factor *factor;
  int factor_count;
} scp_batches_plan;

static inline const int *scp_read_batches_plan(const int *next, scp_batches_plan *plan) {
  plan->model_count = *next++;
  plan->model = (const scp_batched_model *)next;
  next += 9 * plan->model_count;
  plan->slot_count = *next++;
  plan->slot = (const int *)next;
  next += 1 * plan->slot_count;
  plan->row_count = *next++;
  plan->row = (const scp_sparse_row *)next;
  next += 3 * plan->row_count;
  plan->factor_count = *next++;
  plan->factor = (const scp_sparse_factor *)next;
  next += 2 * plan->factor_count;
  return next;
}

typedef struct {
  scp_qcp_plan qcp;
  scp_functions_plan functions;
  scp_grid grid;
  scp_rows rows;
  scp_constraints_plan constraints;
  scp_flight_plan flight;
  scp_batches_plan batches;
  scp_goal goal;
  int most_substeps;
  int has_triggers; /* their rows depend on the sizes */
  int has_linear_dynamics; /* and fixed durations, so that the defects' linearization is exact */
  const int *angle; /* the variables that are controls inside a sine or a cosine */
  int angle_count;
  const int *sketch; /* a whole plan for a coarser grid, or nothing */
  int sketch_count;
} scp_mission_plan;

static inline const int *scp_read_mission_plan(const int *next, scp_mission_plan *plan) {
  next = scp_read_qcp_plan(next, &plan->qcp);
  next = scp_read_functions_plan(next, &plan->functions);
  next = scp_read_grid(next, &plan->grid);
  next = scp_read_rows(next, &plan->rows);
  next = scp_read_constraints_plan(next, &plan->constraints);
  next = scp_read_flight_plan(next, &plan->flight);
  next = scp_read_batches_plan(next, &plan->batches);
  plan->goal = *(const scp_goal *)next;
  next += 3;
  plan->most_substeps = *next++;
  plan->has_triggers = *next++;
  plan->has_linear_dynamics = *next++;
  plan->angle_count = *next++;
  plan->angle = (const int *)next;
  next += 1 * plan->angle_count;
  plan->sketch_count = *next++;
  plan->sketch = (const int *)next;
  next += 1 * plan->sketch_count;
  return next;
}

#endif
