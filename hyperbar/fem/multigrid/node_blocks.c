/* A symmetric matrix of 3 x 3 blocks, over one rank's nodes.
 *
 * Only the upper triangle is kept, by rows, and each row starts with its diagonal. One pass over it
 * serves both triangles, which halves the memory traffic that limits every routine here.
 * Follows triples.h.
 */

INLINE void multiply_in(const Matrix *A, const Node *x, Node *y, int is_rough)
{
    const int *restrict columns = A->columns;
    const Twin blocks = *A->blocks;
    const double unit = is_rough ? *blocks.unit : 1;
    for (long row = 0; row < A->nodes; row++) {
        const double a = unit * x[row][0], b = unit * x[row][1], c = unit * x[row][2];
        const Node before = y[row];
        Node sums[3] = {{0}, {0}, {0}}, rows[3];
        for (long at = A->starts[row], end = A->starts[row + 1]; at < end; at++) {
            const int column = columns[at];
            prefetch(blocks, 9 * at + AHEAD, is_rough);
            UNROLLED(i, 3) rows[i] = triple(blocks, 9 * at + 3 * i, is_rough);
            UNROLLED(i, 3) sums[i] += rows[i] * x[column];
            y[column] += rows[0] * a + rows[1] * b + rows[2] * c;
        }
        /* This also undoes the second count of the diagonal block. */
        y[row] = before + unit * (Node){SUM(sums[0]), SUM(sums[1]), SUM(sums[2]), 0};
    }
}

/* y += A x */
void multiply(const Matrix *A, const Node *x, Node *y, long is_rough)
{
    is_rough ? multiply_in(A, x, y, 1) : multiply_in(A, x, y, 0);
}

/* y += sign A x, of only the blocks with these numbers and rows. None is on the diagonal. */
void multiply_some(const Matrix *A, long count, const long *numbers, const long *rows, long sign,
                   const Node *x, Node *y)
{
    for (long n = 0; n < count; n++) EACH(i, 3) {
        const long row = rows[n], column = A->columns[numbers[n]];
        const Node part = (double)sign * triple(*A->blocks, 9 * numbers[n] + 3 * i, 0);
        y[row][i] += SUM(part * x[column]);
        y[column] += part * x[row][i];
    }
}

/* Block Gauss-Seidel on the rows from `first` to just before `last`, which may run downwards.
 * r starts as the right side. Downwards from x = 0, it ends as the residual. */
void sweep(const Matrix *A, const double (*inverse)[3][3], long first, long last, Node *x, Node *r)
{
    const int *restrict columns = A->columns;
    const Twin blocks = *A->blocks;
    const long step = last > first ? 1 : -1, ahead = step > 0 ? AHEAD : -2 * AHEAD;
    const double unit = *blocks.unit;
    for (long row = first; row != last; row += step) {
        const long from = A->starts[row] + 1, to = A->starts[row + 1];
        Node sums[3] = {{0}, {0}, {0}};
        for (long at = from; at < to; at++) {
            prefetch(blocks, 9 * at + ahead, 1);
            UNROLLED(i, 3) sums[i] += triple(blocks, 9 * at + 3 * i, 1) * x[columns[at]];
        }
        double left[3], own[3] = {0};
        UNROLLED(i, 3) left[i] = r[row][i] - unit * SUM(sums[i]);
        UNROLLED(i, 3) UNROLLED(k, 3) own[i] += inverse[row][i][k] * left[k];
        x[row] = (Node){own[0], own[1], own[2], 0}, r[row] = (Node){0};
        UNROLLED(i, 3) own[i] *= unit;
        for (long at = from; at < to; at++) {
            Node rest = r[columns[at]];
            UNROLLED(i, 3) rest -= triple(blocks, 9 * at + 3 * i, 1) * own[i];
            r[columns[at]] = rest;
        }
    }
}

/* y += free * (W x), for a sparse matrix W of numbers. */
void transfer(long rows, const int *starts, const int *columns, const double *weights,
              const Node *free, const Node *x, Node *y)
{
    for (long row = 0; row < rows; row++) {
        Node sum = {0};
        for (int at = starts[row]; at < starts[row + 1]; at++) sum += weights[at] * x[columns[at]];
        y[row] += free[row] * sum;
    }
}

/* Between nodes and the entries of a vector that holds `size` of them. The others read as 0. */
void pick(long nodes, const int (*dofs)[3], long size, const double *vector, Node *x)
{
    for (long n = 0; n < nodes; n++) {
        const int *own = dofs[n];
        x[n] = own[0] < size ? (Node){vector[own[0]], vector[own[1]], vector[own[2]], 0} : (Node){0};
    }
}

void put(long nodes, const int (*dofs)[3], long size, const Node *x, double *vector)
{
    for (long n = 0; n < nodes; n++)
        if (dofs[n][0] < size) UNROLLED(i, 3) vector[dofs[n][i]] = x[n][i];
}

/* The columns of each row, in no order, and each cell's block for its pairs of nodes a <= b: twice
 * the block's number, plus one if it is transposed. `visits` lists, node by node, the entries of
 * `nodes` that hold it. */
void locate(long size, long per_cell, const int *nodes, const int *visits, const long *first_visits,
            int *latest, long *starts, int *columns, int *places)
{
    const long pairs = per_cell * (per_cell + 1) / 2;
    long end = starts[0] = 0;
    for (long row = 0; row < size; starts[++row] = end) {
        columns[latest[row] = end++] = row;
        for (long visit = first_visits[row]; visit < first_visits[row + 1]; visit++) {
            const long cell = visits[visit] / per_cell, a = visits[visit] % per_cell;
            EACH(b, per_cell) {
                const int other = nodes[cell * per_cell + b], low = MIN(a, b), high = a + b - low;
                if (other < row) continue;
                if (latest[other] < starts[row]) columns[latest[other] = end++] = other;
                places[cell * pairs + high * (high + 1) / 2 + low] = 2 * latest[other] + (a > b);
            }
        }
    }
}
