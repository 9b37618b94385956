/* Products and exponentials of N x N matrices at many points, stored as (row, column, point).
 * The points are taken a few at a time, one in each lane of the vector registers. */
#include <string.h>

#define LANES 8
#define EACH(i, n) for (int i = 0; i < (n); i++)
/* With norms of at most 1.5, the exponential is then right to 1e-10. */
#define ORDER 7
#define SQUARINGS 3

typedef double Batch[N][N][LANES];

static inline void load(const double *from, long count, long start, Batch to)
{
    if (count - start >= LANES)
        EACH(i, N) EACH(j, N) memcpy(to[i][j], from + (i * N + j) * count + start, sizeof to[i][j]);
    else
        EACH(i, N) EACH(j, N) EACH(p, LANES)
            to[i][j][p] = start + p < count ? from[(i * N + j) * count + start + p] : 0;
}

static inline void store(Batch from, long count, long start, double *to)
{
    if (count - start >= LANES)
        EACH(i, N) EACH(j, N) memcpy(to + (i * N + j) * count + start, from[i][j], sizeof from[i][j]);
    else
        EACH(i, N) EACH(j, N) EACH(p, count - start) to[(i * N + j) * count + start + p] = from[i][j][p];
}

/* b = factor a b + shift I */
static inline void multiply(Batch a, Batch b, double factor, double shift)
{
    Batch c;
    EACH(i, N) EACH(j, N) _Pragma("omp simd") EACH(p, LANES) {
        double sum = a[i][0][p] * b[0][j][p];
        for (int k = 1; k < N; k++) sum += a[i][k][p] * b[k][j][p];
        c[i][j][p] = factor * sum + (i == j ? shift : 0);
    }
    memcpy(b, c, sizeof c);
}

void product(long count, const double *a, const double *b, double *out)
{
    for (long start = 0; start < count; start += LANES) {
        Batch left, right;
        load(a, count, start, left), load(b, count, start, right);
        multiply(left, right, 1, 0);
        store(right, count, start, out);
    }
}

/* exp(a) b, by scaling and squaring. */
void flow(long count, const double *a, const double *b, double *out)
{
    for (long start = 0; start < count; start += LANES) {
        Batch rate, total, right;
        load(a, count, start, rate), load(b, count, start, right);
        EACH(i, N) EACH(j, N) EACH(p, LANES) total[i][j][p] = i == j;
        _Pragma("GCC unroll 1") for (int order = ORDER; order > 0; order--)
            multiply(rate, total, 1.0 / (order << SQUARINGS), 1);
        _Pragma("GCC unroll 1") EACH(s, SQUARINGS) multiply(total, total, 1, 0);
        multiply(total, right, 1, 0);
        store(right, count, start, out);
    }
}
