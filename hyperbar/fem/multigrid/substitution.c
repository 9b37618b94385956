/* What the eliminated unknowns add to a product or a solve. Follows elimination.c. */

#define ROWS(a) (((c * OUTER + (a)) * KEPT) * 3)

INLINE void to_cell_in(const Elimination *e, long c, const Node *u, double *out, int is_rough)
{
    const Twin G = *e->G;
    Node sums[ROOM];
    UNROLLED(m, KEPT) sums[m] = (Node){0};
    EACH(a, OUTER) {
        UNROLLED(line, 3 - is_rough) prefetch(G, ROWS(a) + AHEAD + 8 * (1 + is_rough) * line, is_rough);
        UNROLLED(m, KEPT) sums[m] += triple(G, ROWS(a) + 3 * m, is_rough) * u[e->nodes[c][a]];
    }
    UNROLLED(m, KEPT) out[m] = (is_rough ? *G.unit : 1) * SUM(sums[m]);
}

INLINE void to_nodes_in(const Elimination *e, long c, const double *p, Node *forces, int is_rough)
{
    const Twin G = *e->G;
    double own[ROOM];
    UNROLLED(m, KEPT) own[m] = (is_rough ? *G.unit : 1) * p[m];
    EACH(a, OUTER) {
        UNROLLED(line, 3 - is_rough) prefetch(G, ROWS(a) + AHEAD + 8 * (1 + is_rough) * line, is_rough);
        Node sum = forces[e->nodes[c][a]];
        UNROLLED(m, KEPT) sum += triple(G, ROWS(a) + 3 * m, is_rough) * own[m];
        forces[e->nodes[c][a]] = sum;
    }
}

/* out = G u, in one cell. */
ROUTINE void to_cell(const Elimination *e, long c, const Node *u, double *out, int is_rough)
{
    is_rough ? to_cell_in(e, c, u, out, 1) : to_cell_in(e, c, u, out, 0);
}

/* forces += G' p */
ROUTINE void to_nodes(const Elimination *e, long c, const double *p, Node *forces, int is_rough)
{
    is_rough ? to_nodes_in(e, c, p, forces, 1) : to_nodes_in(e, c, p, forces, 0);
}

ROUTINE void add_product(Square matrix, const double *restrict x, double *restrict y)
{
    EACH(m, KEPT) {
        double sum = y[m];
        UNROLLED(n, KEPT) sum += matrix[m][n] * x[n];
        y[m] = sum;
    }
}

/* What K x has beyond the eliminated matrix times u, the nodal part of x. */
void restore(const Cells *cells, const Elimination *e, long is_rough, const Node *u, const double *x,
             Node *forces, double *y)
{
    for (long c = 0; c < cells->count; c++) {
        const int *own = cells->dofs[c] + 3 * OUTER;
        double p[ROOM], rows[ROOM], whole[ROOM];
        to_cell(e, c, u, rows, is_rough);
        EACH(m, KEPT) whole[m] = p[m] = x[own[m]];
        add_product(e->inverse[c], rows, whole);
        to_nodes(e, c, whole, forces, is_rough);
        add_product(e->C[c], p, rows);
        EACH(m, KEPT) y[own[m]] = rows[m];
    }
}

/* Carry the own unknowns' part of a right side b over to the nodes. */
void condense(const Cells *cells, const Elimination *e, long is_rough, const double *b, Node *forces)
{
    for (long c = 0; c < cells->count; c++) {
        double rows[ROOM], p[ROOM] = {0};
        EACH(m, KEPT) rows[m] = -b[cells->dofs[c][3 * OUTER + m]];
        add_product(e->inverse[c], rows, p);
        to_nodes(e, c, p, forces, is_rough);
    }
}

/* The own unknowns that go with b and the displacement u. */
void substitute(const Cells *cells, const Elimination *e, long is_rough, const double *b,
                const Node *u, double *x)
{
    for (long c = 0; c < cells->count; c++) {
        const int *own = cells->dofs[c] + 3 * OUTER;
        double rows[ROOM], p[ROOM] = {0};
        to_cell(e, c, u, rows, is_rough);
        EACH(m, KEPT) rows[m] = b[own[m]] - rows[m];
        add_product(e->inverse[c], rows, p);
        EACH(m, KEPT) x[own[m]] = p[m];
    }
}
