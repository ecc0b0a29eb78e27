#include "lu.h"

SCP_API void scp_lu_bind(scp_lu *lu, int most, scp_memory *memory) {
  lu->entry = scp_array(memory, (size_t)most * (size_t)most);
  lu->pivot = scp_array(memory, (size_t)most);
}

static void exchange(int length, double *a, double *b) {
  for (int c = 0; c < length && a != b; ++c) {
    const double kept = a[c];
    a[c] = b[c];
    b[c] = kept;
  }
}

static void subtract_multiple(int length, double factor, const double *row, double *from) {
  for (int c = 0; c < length && factor != 0; ++c) from[c] -= factor * row[c];
}

SCP_API void scp_lu_factor(const scp_lu *lu) {
  const int n = lu->size;
  double *A = lu->entry;
  for (int k = 0; k < n; ++k) {
    int best = k;
    for (int i = k + 1; i < n; ++i)
      if (fabs(A[i * n + k]) > fabs(A[best * n + k])) best = i;
    lu->pivot[k] = best;
    exchange(n, A + k * n, A + best * n);
    for (int i = k + 1; i < n; ++i) {
      A[i * n + k] /= A[k * n + k];
      subtract_multiple(n - k - 1, A[i * n + k], A + k * n + k + 1, A + i * n + k + 1);
    }
  }
}

static double row_times(int length, const double *row, const double *x) {
  double sum = 0;
  for (int c = 0; c < length; ++c) sum += row[c] * x[c];
  return sum;
}

static void solve_for_vector(int n, const double *A, double *x) {
  for (int i = 1; i < n; ++i) x[i] -= row_times(i, A + i * n, x);
  for (int i = n - 1; i >= 0; --i) x[i] = (x[i] - row_times(n - i - 1, A + i * n + i + 1, x + i + 1)) / A[i * n + i];
}

SCP_API void scp_lu_solve(const scp_lu *lu, int width, double *x) {
  const int n = lu->size;
  const double *A = lu->entry;
  for (int i = 0; i < n; ++i) exchange(width, x + i * width, x + (int)lu->pivot[i] * width);
  if (width == 1) {
    solve_for_vector(n, A, x);
    return;
  }
  for (int i = 0; i < n; ++i)
    for (int k = 0; k < i; ++k) subtract_multiple(width, A[i * n + k], x + k * width, x + i * width);
  for (int i = n - 1; i >= 0; --i) {
    for (int k = i + 1; k < n; ++k) subtract_multiple(width, A[i * n + k], x + k * width, x + i * width);
    for (int c = 0; c < width; ++c) x[i * width + c] /= A[i * n + i];
  }
}

SCP_API void scp_lu_solve_transposed(const scp_lu *lu, double *x) {
  const int n = lu->size;
  const double *A = lu->entry;
  for (int i = 0; i < n; ++i) {
    x[i] /= A[i * n + i];
    subtract_multiple(n - i - 1, x[i], A + i * n + i + 1, x + i + 1);
  }
  for (int i = n - 1; i > 0; --i) subtract_multiple(i, x[i], A + i * n, x);
  for (int i = n - 1; i >= 0; --i) exchange(1, x + i, x + (int)lu->pivot[i]);
}
