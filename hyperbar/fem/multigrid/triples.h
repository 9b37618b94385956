/* A node's three numbers and a spare, so that rows of three can be taken four numbers at a time.
 * The spare means nothing, and an array of such rows must have one more number after the last. */
typedef double Node __attribute__((vector_size(32), aligned(8)));

/* Numbers that are kept twice. The copy in single precision halves the memory traffic. */
typedef struct {
    double *exact;
    float *rough; /* over `unit` */
    const double *unit;
} Twin;

/* The upper triangle of a symmetric matrix of 3 x 3 blocks; see node_blocks.c. */
typedef struct {
    long nodes;
    const long *starts; /* of each row */
    const int *columns;
    const Twin *blocks;
    const int *by_cell, *places; /* each cell's nodes, and its blocks as `locate` gives them */
    const int (*cells)[2];       /* the first and the last that each node is in */
} Matrix;

#define INLINE static inline __attribute__((always_inline))
#define FOUR(a) ((Node){(a)[0], (a)[1], (a)[2], (a)[3]})
#define SUM(a) ((a)[0] + (a)[1] + (a)[2])
#define AHEAD 1024 /* numbers to prefetch by; the hardware alone keeps too few loads in flight */

/* Callers give `is_rough` as a constant, and so get a loop for each precision. */
INLINE Node triple(const Twin twin, long at, int is_rough)
{
    return is_rough ? FOUR(twin.rough + at) : FOUR(twin.exact + at);
}

INLINE void prefetch(const Twin twin, long at, int is_rough)
{
    __builtin_prefetch(is_rough ? (void *)(twin.rough + at) : (void *)(twin.exact + at), 0, 2);
}

INLINE void round_off(const Twin twin, long from, long to)
{
    const double scale = 1 / *twin.unit;
    _Pragma("omp simd") for (long n = from; n < to; n++) twin.rough[n] = scale * twin.exact[n];
}
