/* Whole element matrices, for insertion into a sparse matrix. Follows contraction.c. */

void element_matrices(const Cells *cells, long start, long count, const double *moduli,
                      double (*out)[SIZE][SIZE])
{
    for (long first = 0; first < count; first += LANES) {
        Element K;
        contract(cells, start, count, moduli, first, &K);
        const int live = MIN(LANES, count - first);
        double (*own)[SIZE][SIZE] = out + first;
        EACH(b, NODES) EACH(a, b + 1) EACH(p, live) UNROLLED(i, DIM) UNROLLED(k, DIM)
            own[p][a * DIM + i][b * DIM + k] = own[p][b * DIM + k][a * DIM + i] =
                K.A[PAIR(a, b)][i][k][p];
        EACH(m, OWN) EACH(p, live) {
            EACH(a, NODES) EACH(i, DIM)
                own[p][NODAL + m][a * DIM + i] = own[p][a * DIM + i][NODAL + m] = K.G[m][a][i][p];
            EACH(n, OWN) own[p][NODAL + m][NODAL + n] = K.C[m][n][p];
        }
    }
}
