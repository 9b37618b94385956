/* Whole element matrices, for insertion into a sparse matrix. Follows contraction.c. */

/* `places` give the row and column of each unknown of each cell. */
void element_matrices(const Cells *cells, long start, long count, const double *moduli,
                      const unsigned char (*places)[SIZE], double (*out)[SIZE][SIZE])
{
    for (long first = 0; first < count; first += LANES) {
        Element K;
        contract(cells, start, count, moduli, first, &K);
        EACH(p, MIN(LANES, count - first)) {
            const unsigned char *at = places[start + first + p];
            double (*own)[SIZE] = out[first + p];
#define SET(row, column, value) own[at[row]][at[column]] = own[at[column]][at[row]] = (value)[p]
            EACH(b, NODES) EACH(a, b + 1) UNROLLED(i, DIM) UNROLLED(k, DIM)
                SET(a * DIM + i, b * DIM + k, K.A[PAIR(a, b)][i][k]);
            EACH(m, OWN) {
                EACH(a, NODES) EACH(i, DIM) SET(NODAL + m, a * DIM + i, K.G[m][a][i]);
                EACH(n, m + 1) SET(NODAL + m, NODAL + n, K.C[m][n]);
            }
        }
    }
}
