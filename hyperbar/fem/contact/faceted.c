/* The signed distance to a closed surface of triangles. faceted.py lays out the arrays. */

typedef double Vector[3];
/* WIDTH boxes side by side: their axes, and their middles and half widths along those. */
typedef struct { double axes[3][3][WIDTH], middle[3][WIDTH], half[3][WIDTH]; } Node;
/* `slopes` are the gradients of the barycentric coordinates. Edge k leaves corner k. */
typedef struct { Vector corners[3], slopes[3], normal; } Facet;
/* The outward directions and sharpness are those of the three edges, then the three corners. */
typedef struct { Vector normals[3], outward[6]; double is_sharp[6]; } Shading;
/* Box c of node k holds node WIDTH k + 1 + c; or if that is past the last, `leaf` facets. */
typedef struct { long count, leaf; const Node *nodes; const Facet *facets; const long *numbers;
                 const Shading *shadings; } Tree;
enum { FACE = 6 };
/* The nearest point so far: on an edge (0 to 2), at a corner (3 to 5), or on the FACE. */
typedef struct { double square, along; long facet; int feature; } Foot;

static inline double dot(const double *a, const double *b)
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static inline void box_squares(const Node *node, const double *x, double *squares)
{
#pragma omp simd
    EACH(c, WIDTH) {
        double sum = 0;
        UNROLLED(i, 3) {
            double along = -node->middle[i][c];
            UNROLLED(j, 3) along += node->axes[i][j][c] * x[j];
            double beyond = fabs(along) - node->half[i][c];
            beyond += fabs(beyond);
            sum += beyond * beyond;
        }
        squares[c] = sum / 4;
    }
}

static inline void offer(const Facet *facet, long number, const double *x, Foot *foot)
{
    Vector arm;
    EACH(i, 3) arm[i] = x[i] - facet->corners[0][i];
    double height = dot(arm, facet->normal);
    if (height * height >= foot->square) return;
    int is_over = 1;
    EACH(k, 3) {
        EACH(i, 3) arm[i] = x[i] - facet->corners[k][i];
        if (dot(arm, facet->slopes[(k + 2) % 3]) >= 0) continue;
        is_over = 0;
        Vector edge;
        EACH(i, 3) edge[i] = facet->corners[(k + 1) % 3][i] - facet->corners[k][i];
        double along = dot(arm, edge) / dot(edge, edge);
        int feature = along <= 0 ? 3 + k : along >= 1 ? 3 + (k + 1) % 3 : k;
        EACH(i, 3) arm[i] = feature < 3 ? arm[i] - along * edge[i]
                                        : x[i] - facet->corners[feature - 3][i];
        if (dot(arm, arm) < foot->square) *foot = (Foot){dot(arm, arm), along, number, feature};
    }
    if (is_over) *foot = (Foot){height * height, 0, number, FACE};
}

/* The `guess` only bounds the search, so ties fall alike however the points are shared out. */
static Foot nearest(const Tree *tree, const double *x, long guess, double touch)
{
    Foot foot = {INFINITY, 0, guess, FACE};
    offer(tree->facets + guess, guess, x, &foot);
    double bound = (1 + 1e-9) * sqrt(foot.square) + touch;
    foot.square = bound * bound;
    struct { long box; double square; } stack[16 * WIDTH];
    stack[0].box = 0, stack[0].square = 0;
    for (int top = 1; top--;) {
        long box = stack[top].box;
        if (!(stack[top].square < foot.square)) continue;
        if (box >= tree->count) {
            long first = tree->leaf * (box - tree->count);
            EACH(k, tree->leaf) offer(tree->facets + first + k, first + k, x, &foot);
            continue;
        }
        double squares[WIDTH];
        box_squares(tree->nodes + box, x, squares);
        int bottom = top;
        EACH(c, WIDTH) if (squares[c] < foot.square) { /* sorted, with the nearest on top */
            int k = top++;
            for (; k > bottom && stack[k - 1].square < squares[c]; k--) stack[k] = stack[k - 1];
            stack[k].box = WIDTH * box + 1 + c, stack[k].square = squares[c];
        }
    }
    return foot;
}

/* The normal from those at the corners, by their `weights`, which have these gradients. */
static void interpolate(const Shading *shading, const double *weights, Vector *slopes,
                        double *normal, Vector *curvature)
{
    EACH(i, 3) {
        normal[i] = 0;
        EACH(k, 3) normal[i] += weights[k] * shading->normals[k][i];
    }
    double length = sqrt(dot(normal, normal));
    EACH(i, 3) normal[i] /= length;
    memset(curvature, 0, 3 * sizeof(Vector));
    EACH(k, 3) {
        double along = dot(normal, shading->normals[k]);
        EACH(i, 3) EACH(j, 3)
            curvature[i][j] += (shading->normals[k][i] - along * normal[i]) * slopes[k][j] / length;
    }
}

/* Within `touch` of a sharp edge, the direction from it is round-off. */
void gaps(const Tree *tree, const double *touch, long count, const Vector *position,
          const Vector *moved, double *distance, Vector *normal, Vector (*curvature)[3])
{
    Foot foot = {0};
    for (long p = 0; p < count; p++) {
        Vector x, arm, weights = {0}, slopes[3] = {{0}}, edge = {0};
        EACH(i, 3) x[i] = position[p][i] + moved[p][i];
        foot = nearest(tree, x, foot.facet, *touch);
        const Facet *facet = tree->facets + foot.facet;
        const Shading *shading = tree->shadings + tree->numbers[foot.facet];
        int k = foot.feature % 3, next = (k + 1) % 3;
        EACH(i, 3) arm[i] = position[p][i] - facet->corners[k][i];
        /* This keeps the compiler from adding a small motion to a large coordinate. */
        volatile double height = dot(arm, facet->normal);
        EACH(i, 3) arm[i] += moved[p][i];
        if (foot.feature == FACE) {
            distance[p] = height + dot(moved[p], facet->normal);
            memcpy(slopes, facet->slopes, sizeof slopes);
            EACH(c, 3) weights[c] = (c == 0) + dot(arm, slopes[c]);
        } else {
            weights[k] = 1;
            double square = 1;
            if (foot.feature < 3) {
                EACH(i, 3) edge[i] = facet->corners[next][i] - facet->corners[k][i];
                square = dot(edge, edge);
                weights[k] = 1 - foot.along, weights[next] = foot.along;
                EACH(i, 3) {
                    arm[i] -= foot.along * edge[i];
                    slopes[next][i] = edge[i] / square, slopes[k][i] = -edge[i] / square;
                }
            }
            double d = copysign(sqrt(foot.square), dot(arm, shading->outward[foot.feature]));
            distance[p] = d;
            if (shading->is_sharp[foot.feature] && fabs(d) > *touch) {
                EACH(i, 3) normal[p][i] = arm[i] / d;
                EACH(i, 3) EACH(j, 3) curvature[p][i][j] =
                    ((i == j) - edge[i] * edge[j] / square - normal[p][i] * normal[p][j]) / d;
                continue;
            }
        }
        interpolate(shading, weights, slopes, normal[p], curvature[p]);
    }
}

/* How far each ray goes before it leaves the solid. The rays are few, so they try every facet. */
void exits(const Tree *tree, long count, const Vector *start, const Vector *direction,
           double *length)
{
    EACH(p, count) length[p] = INFINITY;
    const Facet *end = tree->facets + tree->leaf * ((WIDTH - 1) * tree->count + 1);
    for (const Facet *facet = tree->facets; facet < end; facet++)
        EACH(p, count) {
            Vector arm;
            EACH(i, 3) arm[i] = start[p][i] - facet->corners[0][i];
            double speed = dot(direction[p], facet->normal), depth = -dot(arm, facet->normal);
            if (speed <= 0 || depth <= 0 || depth >= speed * length[p]) continue;
            EACH(i, 3) arm[i] += depth / speed * direction[p][i];
            int is_over = 1;
            EACH(c, 3) is_over &= (c == 0) + dot(arm, facet->slopes[c]) > -1e-9;
            if (is_over) length[p] = depth / speed;
        }
}
