/* The cells of a QuadraturePoints, one in each lane. The sizes are macros: DIM, HOOP (0 or 1),
 * NODES, POINTS, EXTRAS (fields) and EXTRA_NODES (of each field). */

#define CHANNELS (DIM + HOOP) /* a basis function's slopes, and its value over the radius */
#define ENTRIES (DIM * DIM + HOOP)
#define VARIABLES (ENTRIES + EXTRAS)
#define NODAL (DIM * NODES)
#define OWN (EXTRAS * EXTRA_NODES)
#define SIZE (NODAL + OWN)
#define TILE 3 /* nine sums hide the latency of a multiply-add, and fit any set of registers */
#define PADDED ((NODES + TILE - 1) / TILE * TILE)

typedef struct {
    long count;
    const double (*basis)[CHANNELS][PADDED]; /* in the reference cell, by point */
    const double (*extra_basis)[EXTRA_NODES];
    const double *geometry;
    const int (*dofs)[SIZE];
} Cells;
typedef Lanes Geometry[ENTRIES + 1][POINTS]; /* the inverse Jacobian, 1/radius, the volume */
typedef Lanes Columns[POINTS][CHANNELS][TILE];

/* Rows over the points of `count` cells, from `first` on. Spare lanes repeat the last cell. */
ROUTINE void load_cells(const double *from, int rows, long first, long count, Lanes to[][POINTS])
{
    EACH(r, rows) EACH(p, LANES) {
        const double *own = from + (r * count + MIN(first + p, count - 1)) * POINTS;
        double *lane = (double *)to[r] + p;
        _Pragma("GCC unroll 32") EACH(q, POINTS) lane[q * LANES] = own[q];
    }
}

/* What is conjugate to a component's physical channels, as the same for its reference channels. */
static inline void pull_back(Geometry geometry, int q, const Lanes physical[CHANNELS],
                             Lanes reference[CHANNELS])
{
    UNROLLED(c, DIM) {
        reference[c] = geometry[c * DIM][q] * physical[0];
        UNROLLED(j, DIM - 1) reference[c] += geometry[c * DIM + j + 1][q] * physical[j + 1];
    }
    if (HOOP) reference[CHANNELS - 1] = geometry[ENTRIES - 1][q] * physical[CHANNELS - 1];
}

/* The variable that a channel of a displacement component feeds; -1 for none. */
static inline int variable(int component, int channel)
{
    return channel < DIM ? component * DIM + channel : component == 0 ? DIM * DIM : -1;
}

/* For a tile of nodes from `a` on, the sums of each column times the node's basis function. */
ROUTINE void test(const Cells *cells, int a, Columns columns, Lanes out[TILE][TILE])
{
    const double (*basis)[PADDED] = cells->basis[0];
    const Lanes (*rows)[TILE] = (const Lanes (*)[TILE])columns;
    Lanes sums[TILE][TILE];
    UNROLLED(m, TILE) UNROLLED(n, TILE) sums[m][n] = ZERO;
    EACH(r, POINTS * CHANNELS) UNROLLED(m, TILE) UNROLLED(n, TILE)
        sums[m][n] += basis[r][a + m] * rows[r][n];
    UNROLLED(m, TILE) UNROLLED(n, TILE) out[m][n] = sums[m][n];
}
