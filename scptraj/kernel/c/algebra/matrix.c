#include "matrix.h"

SCP_API void scp_matrix_bind(scp_matrix *A, const scp_matrix_plan *plan, scp_memory *memory, const char *name) {
  A->rows = plan->rows;
  A->columns = plan->columns;
  A->entries = plan->panel_count;
  A->start = plan->start;
  A->panel = plan->panel;
  A->row_start = plan->row_start_count ? plan->row_start : NULL;
  A->row_entry = plan->row_entry;
  A->value = scp_shared_array(memory, name, (size_t)SCP_WIDTH * (size_t)A->entries);
}

static void multiply_by_rows(const scp_matrix *A, const double *x, double *out) {
  const scp_matrix M = *A;
  const scp_row_entry *entry = M.row_entry;
  for (int i = 0; i < M.rows; i += SCP_WIDTH) {
    const scp_row_entry *end = M.row_entry + M.row_start[i / SCP_WIDTH + 1];
    scp_lanes even = scp_all(0), odd = even;
    for (; entry + 1 < end; entry += 2) {
      even = scp_plus_product(even, scp_load(M.value + entry[0].value), scp_all(x[entry[0].column]));
      odd = scp_plus_product(odd, scp_load(M.value + entry[1].value), scp_all(x[entry[1].column]));
    }
    for (; entry < end; ++entry)
      even = scp_plus_product(even, scp_load(M.value + entry->value), scp_all(x[entry->column]));
    scp_store(out + i, scp_plus(even, odd));
  }
}

static void multiply_by_columns(const scp_matrix *A, const double *x, double *out) {
  const int *start = A->start, *panel = A->panel, columns = A->columns;
  const double *value = A->value;
  scp_fill(A->rows, 0, out);
  for (int j = 0, e = 0; j < columns; ++j) {
    const scp_lanes factor = scp_all(x[j]);
    for (const int end = start[j + 1]; e < end; ++e) {
      double *sum = out + SCP_WIDTH * panel[e];
      scp_store(sum, scp_plus_product(scp_load(sum), factor, scp_load(value + SCP_WIDTH * e)));
    }
  }
}

SCP_API void scp_multiply(const scp_matrix *A, const double *x, double *out) {
  if (A->row_start)
    multiply_by_rows(A, x, out);
  else
    multiply_by_columns(A, x, out);
}

static inline scp_lanes column_product(const scp_matrix *A, int j, const double *y) {
  scp_lanes sum = scp_all(0);
  for (int e = A->start[j]; e < A->start[j + 1]; ++e)
    sum = scp_plus_product(sum, scp_load(A->value + SCP_WIDTH * e), scp_load(y + SCP_WIDTH * A->panel[e]));
  return sum;
}

SCP_API void scp_multiply_transposed(const scp_matrix *A, const double *y, double *out) {
  const scp_matrix M = *A;
  for (int j = 0; j < M.columns; j += SCP_WIDTH)
    scp_store(out + j, scp_totals(column_product(&M, j, y), column_product(&M, j + 1, y), column_product(&M, j + 2, y),
                                  column_product(&M, j + 3, y)));
}

SCP_API void scp_term_sizes(const scp_matrix *A, const double *x, double *out) {
  scp_fill(A->rows, 0, out);
  for (int j = 0; j < A->columns; ++j) {
    const scp_lanes factor = scp_all(fabs(x[j]));
    for (int e = A->start[j]; e < A->start[j + 1]; ++e) {
      double *sum = out + SCP_WIDTH * A->panel[e];
      scp_store(sum, scp_plus_product(scp_load(sum), factor, scp_magnitude(scp_load(A->value + SCP_WIDTH * e))));
    }
  }
}

SCP_API void scp_term_sizes_transposed(const scp_matrix *A, const double *y, double *out) {
  for (int j = 0; j < A->columns; ++j) {
    scp_lanes sum = scp_all(0);
    for (int e = A->start[j]; e < A->start[j + 1]; ++e) {
      const scp_lanes terms = scp_times(scp_load(A->value + SCP_WIDTH * e), scp_load(y + SCP_WIDTH * A->panel[e]));
      sum = scp_plus(sum, scp_magnitude(terms));
    }
    out[j] = scp_total(sum);
  }
}

SCP_API double scp_diagonal_entry(const scp_matrix *A, int j) {
  for (int e = A->start[j]; e < A->start[j + 1]; ++e)
    if (A->panel[e] == j / SCP_WIDTH) return A->value[SCP_WIDTH * e + j % SCP_WIDTH];
  return 0;
}
