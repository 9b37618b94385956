/* What the code from point_function.py is written in. Follows lanes.h. */

#if defined(__GLIBC__) && defined(__x86_64__) && !defined(__clang__)
#if __GLIBC_PREREQ(2, 22) /* which has these three for whole vectors */
__attribute__((simd("notinbranch"))) double exp(double), log(double), pow(double, double);
#endif
#endif

typedef long long Mask __attribute__((vector_size(8 * LANES)));
#define ALL(number) ((double)(number) - ZERO)
#define TRUTH(mask) ((Lanes)((Mask)(mask) & (Mask)ALL(1)))
#define WHERE(c, a, b) ((Lanes)(((Mask)(c != 0) & (Mask)a) | ((Mask)(c == 0) & (Mask)b)))
#define LOAD(k, rows) \
    Lanes a##k[rows]; \
    load_points(arrays[k], rows, strides[2 * k], strides[2 * k + 1], i, count, a##k)
#define STORE(k, rows) store_points(out, rows, strides[2 * k], i, count, arrays[k])

typedef union { Lanes all; double one[LANES]; } Split;
#define OF_ONE(f) ROUTINE Lanes each_##f(Lanes a) { \
    Split x = {a}; _Pragma("omp simd") EACH(p, LANES) x.one[p] = f(x.one[p]); return x.all; }
#define OF_TWO(f) ROUTINE Lanes each_##f(Lanes a, Lanes b) { \
    Split x = {a}, y = {b}; _Pragma("omp simd") EACH(p, LANES) x.one[p] = f(x.one[p], y.one[p]); \
    return x.all; }
OF_ONE(sqrt) OF_ONE(exp) OF_ONE(log) OF_ONE(fabs) OF_ONE(erf) OF_TWO(pow) OF_TWO(atan2)
OF_ONE(sin) OF_ONE(cos) OF_ONE(tan) OF_ONE(sinh) OF_ONE(cosh) OF_ONE(tanh)
OF_ONE(asin) OF_ONE(acos) OF_ONE(atan)
