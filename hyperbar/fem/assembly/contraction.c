/* Element matrices from the moduli at the quadrature points: K = sum over points of w B' A B.
 *
 * It knows no material. The sizes are macros, so that the compiler can unroll and vectorise:
 * DIM, HOOP (0 or 1), NODES, POINTS, EXTRAS (fields) and EXTRA_NODES (of each field).
 */

#define CHANNELS (DIM + HOOP) /* a basis function's slopes, and its value over the radius */
#define ENTRIES (DIM * DIM + HOOP)
#define VARIABLES (ENTRIES + EXTRAS)
#define PACKED (VARIABLES * (VARIABLES + 1) / 2)
#define DEPTH (POINTS * CHANNELS)
#define SIZE (DIM * NODES + EXTRAS * EXTRA_NODES)
/* A tile of the product stays in the registers of AVX2. */
#define TILE_ROWS 3
#define TILE (NODES > 8 ? 16 : NODES > 4 ? 8 : 4)
#define PADDED (((NODES + TILE_ROWS - 1) / TILE_ROWS * TILE_ROWS + TILE - 1) / TILE * TILE)
#define EACH(i, n) for (int i = 0; i < (n); i++)
#define SIMD _Pragma("omp simd")

typedef double Table[DEPTH][PADDED];

/* The variable that a channel of a displacement component feeds; -1 for none. */
static inline int variable(int component, int channel)
{
    return channel < DIM ? component * DIM + channel : component == 0 ? DIM * DIM : -1;
}

static inline double modulus(const double *upper, int a, int b)
{
    const int low = a < b ? a : b, high = a < b ? b : a;
    return low < 0 ? 0.0 : upper[low * (2 * VARIABLES - low - 1) / 2 + high];
}

static void map_basis(const double *restrict basis, const double *restrict geometry, long stride,
                      Table mapped)
{
    EACH(q, POINTS) EACH(j, CHANNELS) {
        double row[PADDED] = {0};
        EACH(k, j < DIM ? DIM : 1) {
            const double factor = geometry[(j < DIM ? k * DIM + j : DIM * DIM) * stride + q];
            const double *own = basis + ((j < DIM ? k + 1 : 0) * POINTS + q) * PADDED;
            SIMD EACH(a, PADDED) row[a] += factor * own[a];
        }
        SIMD EACH(a, PADDED) mapped[q * CHANNELS + j][a] = row[a];
    }
}

/* One point's moduli between a variable and the nodes' component k, times its volume. */
static inline void weigh(const double *restrict upper, double volume, int row, int k,
                         double mapped[CHANNELS][PADDED], double *restrict out)
{
    double factors[CHANNELS];
    EACH(l, CHANNELS) factors[l] = volume * modulus(upper, row, variable(k, l));
    SIMD EACH(b, PADDED) {
        double sum = factors[0] * mapped[0][b];
        for (int l = 1; l < CHANNELS; l++) sum += factors[l] * mapped[l][b];
        out[b] = sum;
    }
}

static void multiply(Table left, Table right, double block[][PADDED])
{
    for (int a = 0; a < NODES; a += TILE_ROWS)
        for (int start = 0; start < NODES; start += TILE) {
            double first[TILE] = {0}, second[TILE] = {0}, third[TILE] = {0};
            _Pragma("GCC unroll 1") EACH(r, DEPTH) SIMD EACH(b, TILE) {
                first[b] += left[r][a] * right[r][start + b];
                second[b] += left[r][a + 1] * right[r][start + b];
                third[b] += left[r][a + 2] * right[r][start + b];
            }
            SIMD EACH(b, TILE) {
                block[a][start + b] = first[b];
                block[a + 1][start + b] = second[b];
                block[a + 2][start + b] = third[b];
            }
        }
}

static void displacement_blocks(const double *moduli, const double *volume, Table mapped,
                                double matrix[SIZE][SIZE])
{
    _Alignas(64) Table weighed;
    _Alignas(64) double block[PADDED][PADDED];
    EACH(i, DIM) for (int k = i; k < DIM; k++) {
        EACH(q, POINTS) EACH(j, CHANNELS)
            weigh(moduli + q * PACKED, volume[q], variable(i, j), k, mapped + q * CHANNELS,
                  weighed[q * CHANNELS + j]);
        multiply(mapped, weighed, block);
        EACH(a, NODES) EACH(b, NODES)
            matrix[a * DIM + i][b * DIM + k] = matrix[b * DIM + k][a * DIM + i] = block[a][b];
    }
}

static void extra_blocks(const double *moduli, const double *volume, const double *extra_basis,
                         Table mapped, double matrix[SIZE][SIZE])
{
    EACH(field, EXTRAS) {
        const int first = DIM * NODES + field * EXTRA_NODES;
        EACH(k, DIM) {
            double block[EXTRA_NODES][PADDED] = {{0}}, row[PADDED];
            EACH(q, POINTS) {
                weigh(moduli + q * PACKED, volume[q], ENTRIES + field, k, mapped + q * CHANNELS, row);
                EACH(m, EXTRA_NODES) SIMD EACH(b, PADDED)
                    block[m][b] += extra_basis[q * EXTRA_NODES + m] * row[b];
            }
            EACH(m, EXTRA_NODES) EACH(b, NODES)
                matrix[first + m][b * DIM + k] = matrix[b * DIM + k][first + m] = block[m][b];
        }
        EACH(other, EXTRAS) EACH(m, EXTRA_NODES) EACH(n, EXTRA_NODES) {
            double sum = 0;
            EACH(q, POINTS)
                sum += volume[q] * modulus(moduli + q * PACKED, ENTRIES + field, ENTRIES + other)
                       * extra_basis[q * EXTRA_NODES + m] * extra_basis[q * EXTRA_NODES + n];
            matrix[first + m][DIM * NODES + other * EXTRA_NODES + n] = sum;
        }
    }
}

int padded_nodes(void) { return PADDED; }

/* basis: values then reference slopes, by point and padded node. geometry: the rows of
 * QuadraturePoints.geometry, `stride` apart. moduli: the upper triangle at each point. */
void element_matrices(long cells, const double *basis, const double *extra_basis,
                      const double *geometry, long stride, const double *moduli, double *out)
{
    _Alignas(64) Table mapped;
    for (long cell = 0; cell < cells; cell++) {
        const double *own = geometry + cell * POINTS, *upper = moduli + cell * POINTS * PACKED;
        double (*matrix)[SIZE] = (double (*)[SIZE])(out + cell * SIZE * SIZE);
        map_basis(basis, own, stride, mapped);
        displacement_blocks(upper, own + ENTRIES * stride, mapped, matrix);
        extra_blocks(upper, own + ENTRIES * stride, extra_basis, mapped, matrix);
    }
}
