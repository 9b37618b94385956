/* What every kernel starts with. A kernel takes a few points or cells at a time, one in each lane
 * of the widest vector register. GCC and Clang map the type to any processor. */
#include <math.h>
#include <string.h>

#if defined(__AVX512F__)
#define LANES 8
#elif defined(__AVX__)
#define LANES 4
#else
#define LANES 2
#endif
typedef double Lanes __attribute__((vector_size(8 * LANES)));

#define ZERO ((Lanes){0})
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define EACH(i, n) for (int i = 0; i < (n); i++)
#define UNROLLED(i, n) _Pragma("GCC unroll 16") EACH(i, n)
/* One copy of a routine compiles sooner than one for each call. */
#define ROUTINE static __attribute__((noinline))

/* Rows of numbers at the points from `start` on. Spare lanes repeat the last of `count` points. */
ROUTINE void load_points(const double *from, int rows, long row_stride, long point_stride,
                         long start, long count, Lanes *to)
{
    if (point_stride == 1 && start + LANES <= count)
        EACH(r, rows) memcpy(to + r, from + r * row_stride + start, sizeof(Lanes));
    else
        EACH(r, rows) EACH(p, LANES)
            to[r][p] = from[r * row_stride + MIN(start + p, count - 1) * point_stride];
}

ROUTINE void store_points(const Lanes *from, int rows, long row_stride, long start, long count,
                          double *to)
{
    if (start + LANES <= count)
        EACH(r, rows) memcpy(to + r * row_stride + start, from + r, sizeof(Lanes));
    else
        EACH(r, rows) EACH(p, count - start) to[r * row_stride + start + p] = from[r][p];
}
