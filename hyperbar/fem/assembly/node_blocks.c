/* The displacement block of the tangent, with each cell's own unknowns eliminated.
 *
 * It is symmetric, so only the upper triangle is kept, in 3 x 3 blocks by rows, over one rank's
 * nodes with the ghosts last. Each row starts with its diagonal. One pass over it serves both
 * triangles, which halves the memory traffic that limits every routine here.
 * The macros are NODES and VERTICES (of a cell), and OWN (its unknowns beside the displacement).
 */
#include <math.h>
#include <string.h>

#define NODAL (3 * NODES)
#define SIZE (NODAL + OWN)
#define SLOTS (OWN ? OWN : 1)
#define AHEAD 4096 /* bytes to prefetch by; the hardware alone keeps too few loads in flight */
#define EACH(i, n) for (int i = 0; i < (n); i++)
#define SIMD _Pragma("omp simd")

typedef struct {
    long nodes, owned;
    const long *starts, *ghosts; /* of each row, and of its first ghost column */
    const int *columns;
    double (*blocks)[3][3];
} Matrix;
/* A node's three numbers and a spare, so that a block's rows can be taken four numbers at a time.
 * The spare means nothing, and one more block must follow the last. */
typedef double Triple[4];

static void invert(double a[SLOTS][SLOTS], double inverse[SLOTS][SLOTS])
{
    EACH(i, OWN) EACH(j, OWN) inverse[i][j] = i == j;
    EACH(k, OWN) {
        int pivot = k;
        for (int i = k; i < OWN; i++) if (fabs(a[i][k]) > fabs(a[pivot][k])) pivot = i;
        const double scale = 1 / a[pivot][k];
        EACH(j, OWN) {
            const double left = a[pivot][j] * scale, right = inverse[pivot][j] * scale;
            a[pivot][j] = a[k][j], inverse[pivot][j] = inverse[k][j];
            a[k][j] = left, inverse[k][j] = right;
        }
        EACH(i, OWN) if (i != k) {
            const double factor = a[i][k];
            EACH(j, OWN) a[i][j] -= factor * a[k][j], inverse[i][j] -= factor * inverse[k][j];
        }
    }
}

/* Of [[A, G], [G', C]], leave A - G inv(C - W) G' in place of A. W softens the multipliers. */
static void eliminate(double K[SIZE][SIZE], const double *softness, double G[SLOTS][NODAL],
                      double C[SLOTS][SLOTS], double inverse[SLOTS][SLOTS])
{
    double compliance[NODAL], softened[SLOTS][SLOTS], H[SLOTS][NODAL] = {{0}};
    EACH(b, NODAL) compliance[b] = K[b][b] ? 1 / fabs(K[b][b]) : 0;
    EACH(m, OWN) memcpy(G[m], K[NODAL + m], sizeof G[m]);
    EACH(m, OWN) EACH(n, OWN) {
        double W = 0;
        EACH(b, NODAL) W += G[m][b] * compliance[b] * G[n][b];
        C[m][n] = K[NODAL + m][NODAL + n];
        softened[m][n] = C[m][n] - softness[m] * softness[n] * W;
    }
    invert(softened, inverse);
    EACH(m, OWN) EACH(n, OWN) SIMD EACH(b, NODAL) H[m][b] += inverse[m][n] * G[n][b];
    EACH(a, NODAL) EACH(m, OWN) {
        const double factor = G[m][a];
        SIMD EACH(b, NODAL) K[a][b] -= factor * H[m][b];
    }
}

static void scatter(const Matrix *A, const int *nodes, double K[SIZE][SIZE])
{
    int order[NODES];
    EACH(a, NODES) {
        int rank = 0;
        EACH(b, NODES) rank += nodes[b] < nodes[a];
        order[rank] = a;
    }
    EACH(first, NODES) {
        const int a = order[first];
        long at = A->starts[nodes[a]];
        for (int second = first; second < NODES; second++) {
            const int b = order[second];
            while (A->columns[at] != nodes[b]) at++;
            EACH(i, 3) EACH(k, 3) A->blocks[at][i][k] += K[3 * a + i][3 * b + k];
        }
    }
}

static void project(double K[SIZE][SIZE], const double weights[NODES][VERTICES],
                    double coarse[3 * VERTICES][3 * VERTICES])
{
    double half[3 * VERTICES][NODAL] = {{0}};
    memset(coarse, 0, 9 * VERTICES * VERTICES * sizeof(double));
    EACH(a, NODES) EACH(v, VERTICES) if (weights[a][v])
        EACH(i, 3) SIMD EACH(b, NODAL) half[3 * v + i][b] += weights[a][v] * K[3 * a + i][b];
    EACH(a, NODES) EACH(v, VERTICES) if (weights[a][v])
        EACH(i, 3) EACH(r, 3 * VERTICES) coarse[3 * v + i][r] += weights[a][v] * half[r][3 * a + i];
}

/* Add cells' matrices to A, and keep their other blocks and their projections to the vertices. */
void add_cells(const Matrix *A, long count, const int (*nodes)[NODES], const char (*held)[3],
               const double *softness, const double weights[NODES][VERTICES],
               double (*matrices)[SIZE][SIZE], double (*G)[SLOTS][NODAL], double (*C)[SLOTS][SLOTS],
               double (*inverse)[SLOTS][SLOTS], double (*coarse)[3 * VERTICES][3 * VERTICES])
{
    for (long c = 0; c < count; c++) {
        double (*K)[SIZE] = matrices[c];
        if (OWN) eliminate(K, softness, G[c], C[c], inverse[c]);
        EACH(a, NODAL) if (held[nodes[c][a / 3]][a % 3]) {
            EACH(b, NODAL) K[a][b] = K[b][a] = 0;
            EACH(m, OWN) G[c][m][a] = 0;
        }
        scatter(A, nodes[c], K);
        project(K, weights, coarse[c]);
    }
}

static inline void gather(const Matrix *A, long from, long to, const Triple *x, Triple sum,
                          long ahead)
{
    const int *restrict columns = A->columns;
    const double *restrict blocks = (const double *)A->blocks;
    Triple first = {0}, second = {0}, third = {0};
    for (long at = from; at < to; at++) {
        const double *restrict block = blocks + 9 * at, *restrict other = x[columns[at]];
        __builtin_prefetch((const char *)block + ahead);
        SIMD EACH(k, 4) {
            first[k] += block[k] * other[k];
            second[k] += block[3 + k] * other[k];
            third[k] += block[6 + k] * other[k];
        }
    }
    EACH(k, 3) sum[0] += first[k], sum[1] += second[k], sum[2] += third[k];
}

static inline void spread(const Matrix *A, long from, long to, const Triple own, Triple *y)
{
    const int *restrict columns = A->columns;
    const double *restrict blocks = (const double *)A->blocks, a = own[0], b = own[1], c = own[2];
    for (long at = from; at < to; at++) {
        const double *restrict block = blocks + 9 * at;
        double *restrict other = y[columns[at]];
        SIMD EACH(k, 4) other[k] += block[k] * a + block[3 + k] * b + block[6 + k] * c;
    }
}

/* y += A x */
void multiply(const Matrix *A, const Triple *x, Triple *y)
{
    for (long row = 0; row < A->nodes; row++) {
        gather(A, A->starts[row], A->starts[row + 1], x, y[row], AHEAD);
        spread(A, A->starts[row] + 1, A->starts[row + 1], x[row], y);
    }
}

/* The same for the blocks off the diagonal that involve a ghost, which the sweeps leave out. */
void multiply_ghosts(const Matrix *A, const Triple *x, Triple *y)
{
    for (long row = 0; row < A->nodes; row++) {
        gather(A, A->ghosts[row], A->starts[row + 1], x, y[row], AHEAD);
        spread(A, A->ghosts[row], A->starts[row + 1], x[row], y);
    }
}

/* A block Gauss-Seidel sweep on x, upwards or downwards, that adds L x to `lower` as it goes.
 * Downwards from zero, the residual is then -lower. */
void sweep(const Matrix *A, const double (*inverse)[3][3], const Triple *b, Triple *x,
           Triple *lower, long upwards)
{
    for (long step = 0; step < A->owned; step++) {
        const long row = upwards ? step : A->owned - 1 - step;
        const long from = A->starts[row] + 1, to = A->ghosts[row];
        Triple sum = {lower[row][0], lower[row][1], lower[row][2]};
        gather(A, from, to, x, sum, upwards ? AHEAD : -2 * AHEAD);
        EACH(i, 3) {
            x[row][i] = 0;
            EACH(k, 3) x[row][i] += inverse[row][i][k] * (b[row][k] - sum[k]);
        }
        spread(A, from, to, x[row], lower);
    }
}

/* p = G' u */
void to_cells(long count, const int (*nodes)[NODES], const double (*G)[SLOTS][NODAL],
              const Triple *u, double (*p)[SLOTS])
{
    for (long c = 0; c < count; c++) {
        double own[NODAL];
        EACH(a, NODES) EACH(i, 3) own[3 * a + i] = u[nodes[c][a]][i];
        EACH(m, OWN) {
            double sum = 0;
            _Pragma("omp simd reduction(+ : sum)") EACH(b, NODAL) sum += G[c][m][b] * own[b];
            p[c][m] = sum;
        }
    }
}

/* u += G p */
void to_nodes(long count, const int (*nodes)[NODES], const double (*G)[SLOTS][NODAL],
              const double (*p)[SLOTS], Triple *u)
{
    for (long c = 0; c < count; c++) {
        double own[NODAL] = {0};
        EACH(m, OWN) SIMD EACH(b, NODAL) own[b] += G[c][m][b] * p[c][m];
        EACH(a, NODES) EACH(i, 3) u[nodes[c][a]][i] += own[3 * a + i];
    }
}
