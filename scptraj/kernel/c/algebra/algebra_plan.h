/* The structure of sparse matrices and of their factors.
 *
 * Generated from algebra_plan.py by scptraj.kernel.generate: do not edit. */
/* clang-format off */
#ifndef SCP_ALGEBRA_PLAN_H
#define SCP_ALGEBRA_PLAN_H

#define SCP_ALGEBRA_PLAN_SCHEMA 0x93175ef

typedef struct {
  int value; /* the first of its four */
  int column;
} scp_row_entry;
typedef char scp_row_entry_is_packed[sizeof(scp_row_entry) == 2 * sizeof(int) ? 1 : -1];

/* By columns. Rows come in panels of four, and an entry holds a whole panel. */
typedef struct {
  int rows; /* padded */
  int columns; /* padded */
  const int *start; /* each column's first entry */
  int start_count;
  const int *panel; /* each entry's panel, ascending within a column */
  int panel_count;
  const int *row_start; /* the same entries by panels, which makes A x quicker; or nothing */
  int row_start_count;
  const scp_row_entry *row_entry;
  int row_entry_count;
} scp_matrix_plan;

static inline const int *scp_read_matrix_plan(const int *next, scp_matrix_plan *plan) {
  plan->rows = *next++;
  plan->columns = *next++;
  plan->start_count = *next++;
  plan->start = (const int *)next;
  next += 1 * plan->start_count;
  plan->panel_count = *next++;
  plan->panel = (const int *)next;
  next += 1 * plan->panel_count;
  plan->row_start_count = *next++;
  plan->row_start = (const int *)next;
  next += 1 * plan->row_start_count;
  plan->row_entry_count = *next++;
  plan->row_entry = (const scp_row_entry *)next;
  next += 2 * plan->row_entry_count;
  return next;
}

/* The envelope of H H', in tiles. It has no tiles for a method that factors nothing. */
typedef struct {
  int rows; /* of H */
  int columns;
  int border_start; /* the columns of H from here on go into the border */
  int border_columns;
  const int *first; /* the first tile column of each row of tiles */
  int first_count;
  const int *base; /* tile (a, b) is number base[a] + b */
  int base_count;
} scp_factor_plan;

static inline const int *scp_read_factor_plan(const int *next, scp_factor_plan *plan) {
  plan->rows = *next++;
  plan->columns = *next++;
  plan->border_start = *next++;
  plan->border_columns = *next++;
  plan->first_count = *next++;
  plan->first = (const int *)next;
  next += 1 * plan->first_count;
  plan->base_count = *next++;
  plan->base = (const int *)next;
  next += 1 * plan->base_count;
  return next;
}

/* A term of a symmetric matrix. It stands for its mirror image too, and terms in one place add up. */
typedef struct {
  int row;
  int column;
  int place; /* among the factor's values */
} scp_symmetric_entry;
typedef char scp_symmetric_entry_is_packed[sizeof(scp_symmetric_entry) == 3 * sizeof(int) ? 1 : -1];

/* Consecutive columns of a factor whose last `length` entries lie in the same rows. */
typedef struct {
  int first;
  int columns;
  int length;
} scp_column_run;
typedef char scp_column_run_is_packed[sizeof(scp_column_run) == 3 * sizeof(int) ? 1 : -1];

/* A sparse symmetric matrix, and its factor in an order that keeps it sparse. */
typedef struct {
  const scp_symmetric_entry *entry; /* the diagonal comes first */
  int entry_count;
  const int *position; /* of each of the matrix's rows in the factor */
  int position_count;
  const int *start; /* each column's first value, which is its pivot */
  int start_count;
  const int *row; /* of each value, ascending within a column */
  int row_count;
  const int *run_start; /* each column's first run */
  int run_start_count;
  const scp_column_run *run; /* the earlier columns that have an entry in that column's row */
  int run_count;
} scp_ldl_plan;

static inline const int *scp_read_ldl_plan(const int *next, scp_ldl_plan *plan) {
  plan->entry_count = *next++;
  plan->entry = (const scp_symmetric_entry *)next;
  next += 3 * plan->entry_count;
  plan->position_count = *next++;
  plan->position = (const int *)next;
  next += 1 * plan->position_count;
  plan->start_count = *next++;
  plan->start = (const int *)next;
  next += 1 * plan->start_count;
  plan->row_count = *next++;
  plan->row = (const int *)next;
  next += 1 * plan->row_count;
  plan->run_start_count = *next++;
  plan->run_start = (const int *)next;
  next += 1 * plan->run_start_count;
  plan->run_count = *next++;
  plan->run = (const scp_column_run *)next;
  next += 3 * plan->run_count;
  return next;
}

#endif
