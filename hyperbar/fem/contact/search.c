/* Which faces of a surface may touch, where they overlap, and when a step would cross them.
 * D is the dimension. A face has NODES nodes, of which the first VERTICES are its vertices. */

#define E (D - 1)
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define MOST_CORNERS 10
#define MOST_COVERS 256
#define MOST_STRIDES 400

typedef struct {
    long count;
    const int *faces;
    const double *coefficients; /* of s^i t^j, in row 3 i + j, for each node */
    const double *x, *dx;       /* the position of each node, and its motion in a whole step */
} Surface;

/* A face as a polynomial, and the plane of its vertices. */
typedef struct { double c[9][D], corner[VERTICES][D], centre[D], normal[D], radius; } Face;

static double dot(const double *a, const double *b)
{
    double sum = 0;
    EACH(i, D) sum += a[i] * b[i];
    return sum;
}

static void normalise(double *a)
{
    double length = sqrt(dot(a, a)) + 1e-300;
    EACH(i, D) a[i] /= length;
}

static void area_vector(const double *a, const double *b, double *n)
{
#if D == 2
    n[0] = a[1], n[1] = -a[0];
#else
    EACH(i, 3) n[i] = a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3];
#endif
}

ROUTINE void load_face(const Surface *s, long face, double step, Face *f)
{
    double x[NODES][D], a[D], b[D];
    memset(f, 0, sizeof *f);
    EACH(n, NODES) EACH(i, D) {
        long at = (long)s->faces[face * NODES + n] * D + i;
        x[n][i] = s->x[at] + step * s->dx[at];
        EACH(m, 9) f->c[m][i] += s->coefficients[m * NODES + n] * x[n][i];
    }
    EACH(v, VERTICES) EACH(i, D) f->corner[v][i] = x[v][i], f->centre[i] += x[v][i] / VERTICES;
    EACH(i, D) {
        a[i] = VERTICES == 4 ? x[3][i] - x[0][i] : x[1][i] - x[0][i];
        b[i] = VERTICES == 4 ? x[2][i] - x[1][i] : x[E][i] - x[0][i];
    }
    area_vector(a, b, f->normal);
    normalise(f->normal);
    EACH(n, NODES) {
        EACH(i, D) a[i] = x[n][i] - f->centre[i];
        f->radius = MAX(f->radius, sqrt(dot(a, a)));
    }
}

/* The position at p, and its slopes along s and t. */
static void evaluate(const Face *f, const double *p, double out[3][D])
{
    double s = p[0], t = D == 3 ? p[1] : 0;
    double S[2][3] = {{1, s, s * s}, {0, 1, 2 * s}}, T[2][3] = {{1, t, t * t}, {0, 1, 2 * t}};
    memset(out, 0, 3 * D * sizeof(double));
    EACH(a, 3) EACH(b, D == 3 ? 3 : 1) EACH(i, D) {
        double c = f->c[3 * a + b][i];
        out[0][i] += c * S[0][a] * T[0][b];
        out[1][i] += c * S[1][a] * T[0][b];
        out[2][i] += c * S[0][a] * T[1][b];
    }
}

static void tangents(const Face *f, double e[2][D])
{
    EACH(i, D) e[0][i] = f->corner[1][i] - f->corner[0][i];
    double along = dot(e[0], f->normal);
    EACH(i, D) e[0][i] -= along * f->normal[i];
    normalise(e[0]);
    area_vector(f->normal, e[0], e[1]);
}

/* Where the line through `from`, at right angles to e, meets the face or its continuation.
 * Newton's method starts from p. Returns 0 if it does not settle nearby. */
ROUTINE int cast(const Face *f, const double *from, double e[2][D], double *p, double *hit)
{
    EACH(iteration, 15) {
        double at[3][D], r[D], step[2] = {0, 0};
        evaluate(f, p, at);
        EACH(i, D) hit[i] = at[0][i], r[i] = from[i] - at[0][i];
#if D == 2
        step[0] = dot(r, e[0]) / dot(at[1], e[0]);
#else
        double a = dot(at[1], e[0]), b = dot(at[2], e[0]), c = dot(at[1], e[1]);
        double d = dot(at[2], e[1]), u = dot(r, e[0]), v = dot(r, e[1]);
        step[0] = (d * u - b * v) / (a * d - b * c), step[1] = (a * v - c * u) / (a * d - b * c);
#endif
        double size = fabs(step[0]) + fabs(step[1]);
        if (!(size < 4)) return 0;
        EACH(k, E) p[k] += step[k];
        if (size < 1e-8) return 1;
    }
    return 0;
}

static int is_within(const double *p, double slack)
{
    EACH(k, E) if (p[k] < -slack || p[k] > 1 + slack) return 0;
    return VERTICES != 3 || p[0] + p[E - 1] <= 1 + slack;
}

/* ---- The broad phase: a binary tree of boxes that move linearly. ---- */

typedef struct { double low[D], high[D], low_end[D], high_end[D]; } Box;

typedef struct {
    const Box *boxes;
    const double *normals; /* of each face, at the start and at the end of the step */
    const long *leaves;
    long width, room, found, *pairs;
} Search;

/* Whether they overlap at some share of the step. */
static int meet(const Box *a, const Box *b)
{
    double first = 0, last = 1;
    EACH(side, 2) {
        EACH(i, D) {
            double start = a->high[i] - b->low[i], end = a->high_end[i] - b->low_end[i];
            if (start < 0 && end < 0) return 0;
            if (start < 0) first = MAX(first, start / (start - end));
            if (end < 0) last = MIN(last, start / (start - end));
        }
        const Box *other = a;
        a = b, b = other;
    }
    return first <= last;
}

static void descend(Search *s, long a, long b)
{
    if (a != b && !meet(s->boxes + a, s->boxes + b)) return;
    if (a < s->width) {
        EACH(i, 2) EACH(j, 2) if (a != b || i <= j) descend(s, 2 * a + i, 2 * b + j);
        return;
    }
    a = s->leaves[a - s->width], b = s->leaves[b - s->width];
    if (a == b || a < 0 || b < 0) return;
    const double *m = s->normals + 2 * D * a, *n = s->normals + 2 * D * b;
    if (!(dot(m, n) < 0 || dot(m + D, n + D) < 0)) return;
    if (s->found < s->room) s->pairs[2 * s->found] = a, s->pairs[2 * s->found + 1] = b;
    s->found++;
}

/* Pairs of faces that face each other and come within their margins. `leaves` has `width` faces,
 * a power of two, with -1 for none. `count` is the room in `pairs`, and then the number found. */
void near_pairs(const Surface *s, const double *margins, const long *leaves, long width,
                Box *boxes, double *normals, long *pairs, long *count)
{
    for (long k = 2 * width - 1; k > 0; k--) {
        Box *box = boxes + k;
        EACH(i, D) {
            box->low[i] = box->low_end[i] = 1e150;
            box->high[i] = box->high_end[i] = -1e150;
        }
        if (k < width) {
            EACH(c, 2) EACH(i, D) {
                const Box *child = boxes + 2 * k + c;
                box->low[i] = MIN(box->low[i], child->low[i]);
                box->high[i] = MAX(box->high[i], child->high[i]);
                box->low_end[i] = MIN(box->low_end[i], child->low_end[i]);
                box->high_end[i] = MAX(box->high_end[i], child->high_end[i]);
            }
            continue;
        }
        long face = leaves[k - width];
        if (face < 0) continue;
        EACH(n, NODES) EACH(i, D) {
            long at = (long)s->faces[face * NODES + n] * D + i;
            double start = s->x[at], end = start + s->dx[at];
            box->low[i] = MIN(box->low[i], start - margins[face]);
            box->high[i] = MAX(box->high[i], start + margins[face]);
            box->low_end[i] = MIN(box->low_end[i], end - margins[face]);
            box->high_end[i] = MAX(box->high_end[i], end + margins[face]);
        }
        EACH(end, 2) {
            Face f;
            load_face(s, face, end, &f);
            EACH(i, D) normals[(2 * face + end) * D + i] = f.normal[i];
        }
    }
    Search search = {boxes, normals, leaves, width, *count, 0, pairs};
    descend(&search, 1, 1);
    *count = search.found;
}

/* ---- Segmentation: the overlap of two faces, seen along the normal of the first. ---- */

typedef struct { int count; double at[MOST_CORNERS][2]; } Polygon;
typedef struct { Polygon overlap; double outline[4][2], centre[2], gap; long pair; } Cover;

static void project(const Face *f, const Face *onto, double e[2][D], double out[4][2])
{
    EACH(v, VERTICES) {
        double r[D];
        EACH(i, D) r[i] = f->corner[v][i] - onto->centre[i];
        out[v][0] = dot(r, e[0]), out[v][1] = D == 3 ? dot(r, e[1]) : 0;
    }
}

static double turn(const double *a, const double *b, const double *c)
{
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
}

static int around(int v) { return VERTICES == 4 && v % 4 > 1 ? 5 - v % 4 : v % VERTICES; }

/* Sutherland and Hodgman's clipping of the other face's outline. Returns the area. */
static double clip(double own[4][2], double other[4][2], Polygon *p)
{
#if D == 2
    p->count = 2;
    p->at[0][0] = MAX(own[0][0], other[1][0]), p->at[1][0] = MIN(own[1][0], other[0][0]);
    p->at[0][1] = p->at[1][1] = 0;
    return p->at[1][0] - p->at[0][0];
#else
    p->count = VERTICES;
    EACH(v, VERTICES) EACH(k, 2) p->at[v][k] = other[around(VERTICES - 1 - v)][k];
    EACH(v, VERTICES) {
        Polygon q = *p;
        const double *a = own[around(v)], *b = own[around(v + 1)];
        p->count = 0;
        EACH(n, q.count) {
            const double *c = q.at[n], *d = q.at[(n + 1) % q.count];
            double here = turn(a, b, c), next = turn(a, b, d);
            if (here >= 0 && p->count < MOST_CORNERS) memcpy(p->at[p->count++], c, sizeof q.at[0]);
            if (here * next < 0 && p->count < MOST_CORNERS) {
                EACH(k, 2) p->at[p->count][k] = c[k] + here / (here - next) * (d[k] - c[k]);
                p->count++;
            }
        }
    }
    double area = 0;
    for (int n = 2; n < p->count; n++) area += turn(p->at[0], p->at[n - 1], p->at[n]) / 2;
    return area;
#endif
}

static int contains(const Polygon *p, const double *point)
{
    if (D == 2) return p->at[0][0] < point[0] && point[0] < p->at[1][0];
    EACH(n, p->count) if (turn(p->at[n], p->at[(n + 1) % p->count], point) < -1e-14) return 0;
    return 1;
}

/* The coordinates in an outline of a point of the plane. Returns the Jacobian's determinant. */
static double unproject(double v[4][2], const double *point, double *p)
{
#if D == 2
    p[0] = (point[0] - v[0][0]) / (v[1][0] - v[0][0]);
    return v[1][0] - v[0][0];
#else
    double det = 0;
    p[0] = p[1] = 0.5;
    EACH(iteration, VERTICES == 4 ? 6 : 1) {
        double a[2], b[2], r[2];
        EACH(k, 2) {
            double twist = VERTICES == 4 ? v[3][k] - v[2][k] - v[1][k] + v[0][k] : 0;
            a[k] = v[1][k] - v[0][k] + twist * p[1], b[k] = v[2][k] - v[0][k] + twist * p[0];
            r[k] = point[k] - v[0][k] - a[k] * p[0] - (v[2][k] - v[0][k]) * p[1];
        }
        det = a[0] * b[1] - a[1] * b[0];
        p[0] += (r[0] * b[1] - r[1] * b[0]) / det, p[1] += (a[0] * r[1] - a[1] * r[0]) / det;
    }
    return det;
#endif
}

/* For a point of the plane: its coordinates on both faces, and the gap along the normal. Returns
 * the first face's measure for a unit of the plane's, or 0 if the second is missed. */
ROUTINE double pair_up(const Face *a, const Face *b, double e[2][D], double own[4][2],
                       double other[4][2], const double *point, double *here, double *there,
                       double *gap)
{
    double from[3][D], hit[D], det = unproject(own, point, here);
    unproject(other, point, there);
    evaluate(a, here, from);
    if (!cast(b, from[0], e, there, hit) || !is_within(there, 0.5) || !(det > 0)) return 0;
    EACH(i, D) hit[i] -= from[0][i];
    *gap = dot(hit, a->normal);
    return 1 / det;
}

/* Quadrature points on the overlaps. Each row of `pairs` has a face, another, and whether points are
 * wanted; the rows are sorted by their first faces. A face
 * counts if its gap is within the row's two `limits` and no nearer one hides it. A row of `rule`
 * has a point of a simplex and its weight. A row of `points` has the number of the pair, the
 * coordinates on both faces, and the weight. `count` is as in `near_pairs`. */
void segment(const Surface *s, const long *pairs, long pair_count,
             const double *limits, const double *rule, long rule_count, double *points, long *count)
{
    long found = 0;
    for (long first = 0, end; first < pair_count; first = end) {
        long face = pairs[3 * first], is_wanted = 0;
        for (end = first; end < pair_count && pairs[3 * end] == face; end++)
            is_wanted |= pairs[3 * end + 2];
        if (!is_wanted) continue;
        Face a, b;
        Cover covers[MOST_COVERS];
        double e[2][D], own[4][2], here[2], there[2], gap;
        int cover_count = 0;
        load_face(s, face, 0, &a), tangents(&a, e), project(&a, &a, e, own);
        for (long pair = first; pair < end && cover_count < MOST_COVERS; pair++) {
            Cover *c = covers + cover_count;
            long other = pairs[3 * pair + 1];
            load_face(s, other, 0, &b), project(&b, &a, e, c->outline);
            if (!(clip(own, c->outline, &c->overlap) > 1e-12 * pow(a.radius, E))) continue;
            EACH(k, 2) {
                c->centre[k] = 0;
                EACH(n, c->overlap.count) c->centre[k] += c->overlap.at[n][k] / c->overlap.count;
            }
            if (!pair_up(&a, &b, e, own, c->outline, c->centre, here, there, &c->gap)) continue;
            if (c->gap < limits[2 * pair] || c->gap > limits[2 * pair + 1]) continue;
            c->pair = pair, cover_count++;
        }
        for (Cover *c = covers; c < covers + cover_count; c++) {
            int is_hidden = !pairs[3 * c->pair + 2];
            for (Cover *d = covers; d < covers + cover_count && !is_hidden; d++)
                is_hidden = d->gap < c->gap && contains(&d->overlap, c->centre);
            if (is_hidden) continue;
            load_face(s, pairs[3 * c->pair + 1], 0, &b);
            for (int n = E; n < c->overlap.count; n++) {
                const double *o = c->overlap.at[0], *u = c->overlap.at[n - E + 1];
                const double *v = c->overlap.at[n];
                double size = D == 2 ? u[0] - o[0] : turn(o, u, v);
                if (size < 1e-12 * pow(a.radius, E)) continue;
                for (const double *q = rule; q < rule + D * rule_count; q += D) {
                    double point[2];
                    EACH(k, 2) point[k] = o[k] + q[0] * (u[k] - o[k]) + (D - 2) * q[1] * (v[k] - o[k]);
                    double scale = pair_up(&a, &b, e, own, c->outline, point, here, there, &gap);
                    if (scale && found++ < *count) {
                        *points++ = c->pair;
                        EACH(k, E) *points++ = here[k];
                        EACH(k, E) *points++ = there[k];
                        *points++ = q[E] * size * scale;
                    }
                }
            }
        }
    }
    *count = found;
}

/* ---- Crossings along a step. ---- */

/* The height of a point over a face; if it is far to one side, over the plane of the face. */
static double height(const Face *f, const double *point, int *is_over)
{
    double e[2][D], p[2] = {0.4, 0.4}, hit[D];
    tangents(f, e);
    *is_over = 0;
    if (!cast(f, point, e, p, hit) || !is_within(p, 0.6)) EACH(i, D) hit[i] = f->centre[i];
    else *is_over = is_within(p, 0.1);
    EACH(i, D) hit[i] = point[i] - hit[i];
    return dot(hit, f->normal);
}

/* Lowers `share` to that of the step at which the middle of one face of a pair has sunk into the
 * other by the pair's depth. No stride is so long that it could pass through unseen. */
void first_crossing(const Surface *s, const long *pairs, long pair_count, const double *depths,
                    double *share)
{
    for (long pair = 0; pair < pair_count; pair++) {
        const long *faces = pairs + 2 * pair;
        double speed = 0, depth = depths[pair], floor[2], last[2], before = 0;
        double middle[2] = {VERTICES == 3 ? 1. / 3 : 0.5, VERTICES == 3 ? 1. / 3 : 0.5};
        EACH(m, VERTICES) EACH(n, VERTICES) {
            double r[D];
            EACH(i, D) r[i] = s->dx[(long)s->faces[faces[0] * NODES + m] * D + i]
                            - s->dx[(long)s->faces[faces[1] * NODES + n] * D + i];
            speed = MAX(speed, sqrt(dot(r, r)));
        }
        if (speed * *share < depth) continue;
        double step = 0;
        EACH(stride, MOST_STRIDES) {
            Face f[2];
            double r[D], at[3][D];
            EACH(k, 2) load_face(s, faces[k], step, f + k);
            EACH(k, 2) {
                int is_over;
                evaluate(f + k, middle, at);
                double now = height(f + 1 - k, at[0], &is_over);
                if (!stride) floor[k] = (is_over && now > -2 * depth ? MIN(now, 0) : 0) - depth;
                else if (is_over && last[k] >= floor[k] && now < floor[k]
                         && dot(f[0].normal, f[1].normal) < 0) {
                    double part = (last[k] - floor[k]) / (last[k] - now);
                    *share = MIN(*share, before + part * (step - before));
                }
                last[k] = now;
            }
            if (step >= *share) break;
            EACH(i, D) r[i] = f[0].centre[i] - f[1].centre[i];
            double room = sqrt(dot(r, r)) - f[0].radius - f[1].radius;
            double least = MAX(depth, MIN(f[0].radius, f[1].radius) / 2);
            before = step, step = MIN(*share, step + MAX(room, least) / speed);
            if (stride == MOST_STRIDES - 1) *share = before;
        }
    }
}
