/* The map B from the unknowns to the variables at the points, and its transpose. Follows cells.h. */

void variables(const Cells *cells, const double *state, double *out)
{
    const long count = cells->count;
    for (long first = 0; first < count; first += LANES) {
        Geometry geometry;
        Lanes own[SIZE], values[VARIABLES][POINTS];
        load_cells(cells->geometry, ENTRIES, first, count, geometry);
        EACH(p, LANES) EACH(d, SIZE) own[d][p] = state[cells->dofs[MIN(first + p, count - 1)][d]];
        EACH(q, POINTS) {
            Lanes slopes[DIM][CHANNELS];
            UNROLLED(i, DIM) UNROLLED(c, CHANNELS) slopes[i][c] = ZERO;
            EACH(a, NODES) UNROLLED(i, DIM) UNROLLED(c, CHANNELS)
                slopes[i][c] += cells->basis[q][c][a] * own[a * DIM + i];
            UNROLLED(i, DIM) UNROLLED(j, DIM) {
                Lanes sum = ZERO;
                UNROLLED(c, DIM) sum += slopes[i][c] * geometry[c * DIM + j][q];
                values[i * DIM + j][q] = sum;
            }
            if (HOOP) values[ENTRIES - 1][q] = slopes[0][CHANNELS - 1] * geometry[ENTRIES - 1][q];
            EACH(field, EXTRAS) {
                Lanes sum = ZERO;
                EACH(m, EXTRA_NODES)
                    sum += cells->extra_basis[q][m] * own[NODAL + field * EXTRA_NODES + m];
                values[ENTRIES + field][q] = sum;
            }
        }
        EACH(v, VARIABLES) EACH(p, MIN(LANES, count - first)) {
            const double *lane = (const double *)values[v] + p;
            double *to = out + (v * count + first + p) * POINTS;
            _Pragma("GCC unroll 32") EACH(q, POINTS) to[q] = lane[q * LANES];
        }
    }
}

void add_integral(const Cells *cells, const double *conjugates, double *forces)
{
    const long count = cells->count;
    Columns columns = {{{{0}}}};
    for (long first = 0; first < count; first += LANES) {
        Geometry geometry;
        Lanes given[VARIABLES][POINTS], own[SIZE], tile[TILE][TILE];
        load_cells(cells->geometry, ENTRIES + 1, first, count, geometry);
        load_cells(conjugates, VARIABLES, first, count, given);
        EACH(q, POINTS) EACH(i, DIM) {
            Lanes physical[CHANNELS], reference[CHANNELS];
            UNROLLED(j, CHANNELS) physical[j] = variable(i, j) < 0 ? ZERO : given[variable(i, j)][q];
            pull_back(geometry, q, physical, reference);
            UNROLLED(c, CHANNELS) columns[q][c][i] = geometry[ENTRIES][q] * reference[c];
        }
        for (int a = 0; a < NODES; a += TILE) {
            test(cells, a, columns, tile);
            EACH(m, MIN(TILE, NODES - a)) EACH(i, DIM) own[(a + m) * DIM + i] = tile[m][i];
        }
        EACH(m, OWN) {
            Lanes sum = ZERO;
            EACH(q, POINTS) sum += cells->extra_basis[q][m % EXTRA_NODES] * geometry[ENTRIES][q]
                                   * given[ENTRIES + m / EXTRA_NODES][q];
            own[NODAL + m] = sum;
        }
        EACH(p, MIN(LANES, count - first)) EACH(d, SIZE) forces[cells->dofs[first + p][d]] += own[d][p];
    }
}
