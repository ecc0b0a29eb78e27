/* The operations of a model's wide functions. WIDE, the number of lanes, is defined before this. */
#include <math.h>

#define EXPORT __attribute__((visibility("default")))
#define INLINE static inline __attribute__((always_inline))

typedef double wide __attribute__((vector_size(8 * WIDE), aligned(8)));
typedef long long mask __attribute__((vector_size(8 * WIDE), aligned(8)));

#define ALL(x) ((x) - (wide){0})
#define ONLY_IF(condition, x) ((wide)((mask)(condition) & (mask)(x)))
#define TRUTH(condition) ONLY_IF(condition, ALL(1.0))
#define EITHER(condition, x, y) ((wide)(((mask)(condition) & (mask)(x)) | (~(mask)(condition) & (mask)(y))))

#define LANE_BY_LANE(name)                            \
  static wide wide_##name(wide x) {                   \
    for (int i = 0; i < WIDE; ++i) x[i] = name(x[i]); \
    return x;                                         \
  }
#define LANE_BY_LANE_2(name)                                \
  static wide wide_##name(wide x, wide y) {                 \
    for (int i = 0; i < WIDE; ++i) x[i] = name(x[i], y[i]); \
    return x;                                               \
  }

/* The GNU C library has these functions for whole vectors, under the names of the x86-64 vector function ABI. */
#if defined(__x86_64__) && defined(__AVX2__) && defined(__GLIBC__) && __GLIBC__ * 100 + __GLIBC_MINOR__ >= 235
#if WIDE == 8
#define VECTOR_NAME "_ZGVeN8"
#else
#define VECTOR_NAME "_ZGVdN4"
#endif
#define FROM_LIBRARY(name) wide wide_##name(wide) __asm__(VECTOR_NAME "v_" #name);
#define FROM_LIBRARY_2(name) wide wide_##name(wide, wide) __asm__(VECTOR_NAME "vv_" #name);
#else
#define FROM_LIBRARY LANE_BY_LANE
#define FROM_LIBRARY_2 LANE_BY_LANE_2
#endif

#ifdef __AVX2__
INLINE wide wide_sqrt(wide x) {
  __asm__("vsqrtpd %0, %0" : "+x"(x));
  return x;
}
#else
LANE_BY_LANE(sqrt)
#endif

INLINE wide wide_fabs(wide x) { return (wide)((mask)x & ~(mask)ALL(-0.0)); }
INLINE wide wide_fmin(wide x, wide y) { return EITHER((x < y) | (y != y), x, y); }
INLINE wide wide_fmax(wide x, wide y) { return EITHER((x > y) | (y != y), x, y); }
INLINE wide wide_sign(wide x) { return EITHER(x < 0, ALL(-1.0), EITHER(x > 0, ALL(1.0), x)); }

/* The cell of a table's axis that x lies in, or the nearest. */
static inline wide wide_cell(const double *axis, int cells, wide x) {
  for (int i = 0; i < WIDE; ++i) {
    int first = 0;
    for (int left = cells; left > 1; left -= left / 2) first += x[i] >= axis[first + left / 2] ? left / 2 : 0;
    x[i] = first;
  }
  return x;
}

static inline void wide_look_up(const double *numbers, int cells, int width, wide cell, wide *out) {
  for (int i = 0; i < WIDE; ++i) {
    const int is_inside = cell[i] >= 0 && cell[i] < cells;
    const double *own = numbers + width * (is_inside ? (int)cell[i] : 0);
    for (int k = 0; k < width; ++k) ((double *)out)[WIDE * k + i] = is_inside ? own[k] : NAN;
  }
}

/* For calling a wide function on plain numbers. */
static inline void to_all_lanes(int count, const double *x, wide *out) {
  for (int k = 0; k < count; ++k) out[k] = ALL(x[k]);
}

static inline void from_first_lane(int count, const wide *x, double *out) {
  for (int k = 0; k < count; ++k) out[k] = x[k][0];
}
