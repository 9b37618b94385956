/* Algebra of N x N matrices at many points, stored as (row, column, point). Follows lanes.h. */

/* With norms of at most 1.5, the exponential is then right to 1e-10. */
#define ORDER 7
#define SQUARINGS 3

typedef Lanes Square[N][N];
#define FOR_POINTS for (long start = 0; start < count; start += LANES)
#define LOAD(name, from) Square name; load_points(from, N * N, count, 1, start, count, name[0])
#define STORE(name, to) store_points(name[0], N * N, count, start, count, to)

/* b = factor a b + shift I */
ROUTINE void multiply(Square a, Square b, double factor, double shift)
{
    Square c;
    UNROLLED(i, N) UNROLLED(j, N) {
        Lanes sum = a[i][0] * b[0][j];
        UNROLLED(k, N - 1) sum += a[i][k + 1] * b[k + 1][j];
        c[i][j] = factor * sum + (i == j ? shift : 0);
    }
    UNROLLED(i, N) UNROLLED(j, N) b[i][j] = c[i][j];
}

/* Turn H into the adjugate of I + H, and return the determinant. */
ROUTINE Lanes adjugate(Square H)
{
    Square F;
    UNROLLED(i, N) UNROLLED(j, N) F[i][j] = H[i][j] + (double)(i == j);
    Lanes determinant = ZERO;
    UNROLLED(i, N) UNROLLED(j, N) {
        const int k = (i + 1) % N, l = (i + 2) % N, m = (j + 1) % N, n = (j + 2) % N;
        H[j][i] = N == 3   ? F[k][m] * F[l][n] - F[k][n] * F[l][m]
                  : N == 2 ? (i == j ? F[k][m] : -F[k][m])
                           : ZERO + 1;
        if (i == 0) determinant += F[i][j] * H[j][i];
    }
    return determinant;
}

void product(long count, const double *a, const double *b, double *out)
{
    FOR_POINTS {
        LOAD(left, a); LOAD(right, b);
        multiply(left, right, 1, 0);
        STORE(right, out);
    }
}

/* a inv(I + b) */
void quotient(long count, const double *a, const double *b, double *out)
{
    FOR_POINTS {
        LOAD(left, a); LOAD(right, b);
        const Lanes scale = 1 / adjugate(right);
        multiply(left, right, 1, 0);
        EACH(i, N) EACH(j, N) right[i][j] *= scale;
        STORE(right, out);
    }
}

/* det(I + a) */
void volume_ratio(long count, const double *a, double *out)
{
    FOR_POINTS {
        LOAD(gradient, a);
        const Lanes determinant = adjugate(gradient);
        store_points(&determinant, 1, count, start, count, out);
    }
}

/* The norms of the symmetric and of the skew part of a, squared, in two rows. */
void part_sizes(long count, const double *a, double *out)
{
    FOR_POINTS {
        LOAD(L, a);
        Lanes sums[2] = {ZERO, ZERO};
        EACH(i, N) EACH(j, N) {
            const Lanes even = (L[i][j] + L[j][i]) / 2, odd = L[i][j] - even;
            sums[0] += even * even, sums[1] += odd * odd;
        }
        store_points(sums, 2, count, start, count, out);
    }
}

ROUTINE void shift(Square a, double by) { EACH(i, N) a[i][i] += by; }

/* F = exp(length (a + sign a') / 2) F, by scaling and squaring. */
ROUTINE void flow(Lanes length, Square a, double sign, Square F)
{
    Square rate, total;
    EACH(i, N) EACH(j, N) rate[i][j] = length / 2 * (a[i][j] + sign * a[j][i]), total[i][j] = ZERO;
    shift(total, 1);
    for (int order = ORDER; order > 0; order--) multiply(rate, total, 1.0 / (order << SQUARINGS), 1);
    EACH(s, SQUARINGS) multiply(total, total, 1, 0);
    multiply(total, F, 1, 0);
}

/* exp(length W) exp(length D) (I + H) - I, with D and W the symmetric and skew parts of a. */
void moved(long count, const double *lengths, const double *a, const double *H, double *out)
{
    FOR_POINTS {
        LOAD(L, a); LOAD(F, H);
        Lanes length;
        load_points(lengths, 1, count, 1, start, count, &length);
        shift(F, 1), flow(length, L, 1, F), flow(length, L, -1, F), shift(F, -1);
        STORE(F, out);
    }
}

/* F - I and a F, where F = exp(length a) (I + H), at the `chosen` of `all` points. */
void stretched(long count, const double *lengths, const long *chosen, long all, const double *a,
               const double *H, double *out, double *velocity)
{
    FOR_POINTS {
        Square D, F;
        Lanes length;
        load_points(lengths, 1, count, 1, start, count, &length);
        EACH(p, LANES) {
            const long point = chosen[MIN(start + p, count - 1)];
            UNROLLED(n, N * N) {
                D[n / N][n % N][p] = a[n * all + point];
                F[n / N][n % N][p] = H[n * all + point];
            }
        }
        shift(F, 1), flow(length, D, 1, F), shift(F, -1);
        STORE(F, out);
        shift(F, 1), multiply(D, F, 1, 0);
        STORE(F, velocity);
    }
}
