/* Element matrices from the moduli at the quadrature points: K = sum over points of w B' A B.
 *
 * It knows no material. The moduli are pulled back to the reference cell, where the basis is the
 * same for every lane. Follows cells.h.
 */

#define PACKED (VARIABLES * (VARIABLES + 1) / 2)
#define SLOTS (OWN ? OWN : 1)
#define PAIR(a, b) ((b) * ((b) + 1) / 2 + (a)) /* of nodes a <= b */

typedef Lanes Moduli[PACKED][POINTS]; /* the upper triangle, row by row */
typedef struct { /* [[A, G'], [G, C]] */
    Lanes A[PAIR(0, NODES)][DIM][DIM], G[SLOTS][NODES][DIM], C[SLOTS][SLOTS];
} Element;

static inline int packed(int a, int b)
{
    const int low = MIN(a, b);
    return low * (2 * VARIABLES - low - 1) / 2 + a + b - low;
}

/* The moduli between a variable and the reference channels of component k, times the volume. */
ROUTINE void weigh(Geometry geometry, Moduli moduli, int row, int k, Lanes out[POINTS][CHANNELS])
{
    EACH(q, POINTS) {
        Lanes physical[CHANNELS];
        UNROLLED(l, CHANNELS) {
            const int column = variable(k, l), is_used = row >= 0 && column >= 0;
            physical[l] = is_used ? geometry[ENTRIES][q] * moduli[packed(row, column)][q] : ZERO;
        }
        pull_back(geometry, q, physical, out[q]);
    }
}

/* All of A that couples component i to component k >= i. */
ROUTINE void couple(const Cells *cells, Geometry geometry, Moduli moduli, int i, int k, Element *K)
{
    Lanes half[CHANNELS][POINTS][CHANNELS], pulled[POINTS][CHANNELS][CHANNELS], tile[TILE][TILE];
    EACH(j, CHANNELS) weigh(geometry, moduli, variable(i, j), k, half[j]);
    EACH(q, POINTS) EACH(d, CHANNELS) {
        Lanes physical[CHANNELS];
        UNROLLED(j, CHANNELS) physical[j] = half[j][q][d];
        pull_back(geometry, q, physical, pulled[q][d]);
    }
    for (int b = 0; b < NODES; b += TILE) {
        Columns columns;
        EACH(q, POINTS) {
            Lanes sums[CHANNELS][TILE];
            UNROLLED(c, CHANNELS) UNROLLED(n, TILE) sums[c][n] = ZERO;
            UNROLLED(d, CHANNELS) UNROLLED(c, CHANNELS) UNROLLED(n, TILE)
                sums[c][n] += cells->basis[q][d][b + n] * pulled[q][d][c];
            UNROLLED(c, CHANNELS) UNROLLED(n, TILE) columns[q][c][n] = sums[c][n];
        }
        for (int a = 0; a < (i == k ? b + 1 : NODES); a += TILE) {
            test(cells, a, columns, tile);
            EACH(m, MIN(TILE, NODES - a)) EACH(n, MIN(TILE, NODES - b)) {
                if (a + m <= b + n) K->A[PAIR(a + m, b + n)][i][k] = tile[m][n];
                if (a + m >= b + n) K->A[PAIR(b + n, a + m)][k][i] = tile[m][n];
            }
        }
    }
}

ROUTINE void couple_field(const Cells *cells, Geometry geometry, Moduli moduli, int field, Element *K)
{
    Lanes pulled[DIM][POINTS][CHANNELS], tile[TILE][TILE];
    Columns columns;
    EACH(k, DIM) weigh(geometry, moduli, ENTRIES + field, k, pulled[k]);
    EACH(node, EXTRA_NODES) {
        const int row = field * EXTRA_NODES + node;
        EACH(q, POINTS) EACH(c, CHANNELS) UNROLLED(k, TILE)
            columns[q][c][k] = k < DIM ? cells->extra_basis[q][node] * pulled[k][q][c] : ZERO;
        for (int a = 0; a < NODES; a += TILE) {
            test(cells, a, columns, tile);
            EACH(m, MIN(TILE, NODES - a)) EACH(k, DIM) K->G[row][a + m][k] = tile[m][k];
        }
        EACH(column, OWN) {
            const Lanes *modulus = moduli[packed(ENTRIES + field, ENTRIES + column / EXTRA_NODES)];
            Lanes sum = ZERO;
            EACH(q, POINTS) sum += cells->extra_basis[q][node] * geometry[ENTRIES][q] * modulus[q]
                                   * cells->extra_basis[q][column % EXTRA_NODES];
            K->C[row][column] = sum;
        }
    }
}

/* `given` holds the moduli of a batch of `count` cells, which begins at the cell `start`. The
 * lanes take its cells from `first` on. */
ROUTINE void contract(const Cells *cells, long start, long count, const double *given, long first,
                      Element *K)
{
    Geometry geometry;
    Moduli moduli;
    load_cells(cells->geometry, ENTRIES + 1, start + first, cells->count, geometry);
    load_cells(given, PACKED, first, count, moduli);
    EACH(i, DIM) for (int k = i; k < DIM; k++) couple(cells, geometry, moduli, i, k, K);
    EACH(field, EXTRAS) couple_field(cells, geometry, moduli, field, K);
}
