/* A sparse matrix by columns. Rows come in panels of four, and an entry holds a whole panel. */
#ifndef SCP_MATRIX_H
#define SCP_MATRIX_H

#include "../base/memory.h"
#include "algebra_plan.h"

typedef struct {
  int rows, columns; /* both padded */
  int entries;
  const int *start;     /* each column's first entry */
  const int *panel;     /* each entry's panel, ascending within a column */
  const int *row_start; /* each panel's first `row_entry`; null if there are none */
  const scp_row_entry *row_entry;
  double *value;
} scp_matrix;

SCP_API void scp_matrix_bind(scp_matrix *A, const scp_matrix_plan *plan, scp_memory *memory, const char *name);
/* out = A x */
SCP_API void scp_multiply(const scp_matrix *A, const double *x, double *out);
/* out = A' y */
SCP_API void scp_multiply_transposed(const scp_matrix *A, const double *y, double *out);
/* out = |A| |x| and out = |A|' |y|: the sizes of the terms that the products are summed from. */
SCP_API void scp_term_sizes(const scp_matrix *A, const double *x, double *out);
SCP_API void scp_term_sizes_transposed(const scp_matrix *A, const double *y, double *out);
SCP_API double scp_diagonal_entry(const scp_matrix *A, int j);

#endif
