// A rotating Hayward black hole, as a backreact plugin in plain C.
//
//     backreact plugins --header > backreact.h
//     cc -O2 -shared -fPIC -I. hayward.c -o libhayward.so
//
// It is Kerr with the mass replaced by m(r) = r³/(r³ + 2ℓ²). In ingoing coordinates, with
// z = cos θ, Σ = r² + a²z² and μ = 2r m(r),
//
//     √−g = Σ
//     Σ g⁻¹ = −(Σ + μ) ∂_t² + 2μ ∂_t ∂_r + (r² + a² − μ) ∂_r² + 2a ∂_r ∂_φ + (unit sphere)

#include <backreact.h>

#include <stdio.h>
#include <stdlib.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))

typedef struct {
    double spin;
    double core; // 2ℓ²
} Hayward;

// Whether Δ = r² + a² − μ is negative anywhere.
static int has_horizon(Hayward hole) {
    for (int i = 1; i < 20000; i++) {
        double r = 1e-4 * i, cube = r * r * r;
        if (r * r + hole.spin * hole.spin < 2 * r * cube / (cube + hole.core)) return 1;
    }
    return 0;
}

static int32_t create(const BrSetup *setup, void **instance, BrError *error) {
    double spin = setup->values[0], length = setup->values[1];
    Hayward hole = {spin, 2 * length * length};
    if (!has_horizon(hole)) {
        snprintf(error->parameter, sizeof error->parameter, "length");
        snprintf(error->message, sizeof error->message,
                 "spin %g and length %g leave no horizon; lower one of them", spin, length);
        return BR_FAILED;
    }
    Hayward *copy = malloc(sizeof *copy);
    if (!copy) {
        snprintf(error->message, sizeof error->message, "out of memory");
        return BR_FAILED;
    }
    *copy = hole;
    *instance = copy;
    return BR_OK;
}

// The Taylor coefficients about r of μ = 2r − 2 core · r/(r³ + core), by long division.
static void expand_mu(double core, double r, size_t degree, double *mu) {
    const double radius[BR_MAX_DEGREE + 1] = {r, 1};
    const double divisor[] = {r * r * r + core, 3 * r * r, 3 * r, 1};
    double quotient[BR_MAX_DEGREE + 1];
    for (size_t i = 0; i <= degree; i++) {
        double rest = radius[i];
        for (size_t k = 1; k <= i && k < COUNT(divisor); k++) rest -= divisor[k] * quotient[i - k];
        quotient[i] = rest / divisor[0];
        mu[i] = 2 * (radius[i] - core * quotient[i]);
    }
}

// Where the coefficient of δr^i δz^j stands within a component.
static size_t term(size_t i, size_t j) { return (i + j) * (i + j + 1) / 2 + j; }

static int32_t expand(const void *instance, const BrExpansion *request, BrError *error) {
    (void)error;
    const Hayward *hole = instance;
    const double a = hole->spin;
    const size_t degree = request->degree, terms = (degree + 1) * (degree + 2) / 2;

    for (size_t point = 0; point < request->point_count; point++) {
        const double r = request->r[point], z = request->z[point];
        const double r_squared[BR_MAX_DEGREE + 1] = {r * r, 2 * r, 1};
        const double az_squared[BR_MAX_DEGREE + 1] = {a * a * z * z, 2 * a * a * z, a * a};
        double mu[BR_MAX_DEGREE + 1];
        expand_mu(hole->core, r, degree, mu);

        double *h[BR_METRIC_COMPONENTS];
        for (size_t c = 0; c < BR_METRIC_COMPONENTS; c++)
            h[c] = request->coefficients + (point * BR_METRIC_COMPONENTS + c) * terms;

        // The coefficients arrive as zeros, so each part is added to them.
        for (size_t n = 0; n <= degree; n++) {
            h[BR_METRIC_DENSITY][term(n, 0)] += r_squared[n];
            h[BR_METRIC_DENSITY][term(0, n)] += az_squared[n];
            h[BR_METRIC_TT][term(n, 0)] -= r_squared[n] + mu[n];
            h[BR_METRIC_TT][term(0, n)] -= az_squared[n];
            h[BR_METRIC_TR][term(n, 0)] += mu[n];
            h[BR_METRIC_RR][term(n, 0)] += r_squared[n] - mu[n];
        }
        h[BR_METRIC_RR][0] += a * a;
        h[BR_METRIC_RPHI][0] = a;
        h[BR_METRIC_SPHERE][0] = 1;
    }
    return BR_OK;
}

static const BrParameter parameters[] = {
    {
        .size = sizeof(BrParameter),
        .name = "spin",
        .alias = "a",
        .help = "angular momentum over mass squared, a/M",
        .flags = BR_EXCLUDE_MINIMUM | BR_EXCLUDE_MAXIMUM,
        .default_value = 0,
        .minimum = -1,
        .maximum = 1,
    },
    {
        .size = sizeof(BrParameter),
        .name = "length",
        .help = "the size of the regular core, in M; 0 gives Kerr",
        .flags = BR_REQUIRED,
        .minimum = 0,
        .maximum = 1,
    },
};

static const BrSpacetimeMethods methods = {.size = sizeof(BrSpacetimeMethods), .expand = expand};

static const BrPlugin plugins[] = {{
    .size = sizeof(BrPlugin),
    .kind = BR_SPACETIME,
    .name = "hayward",
    .summary = "A spinning black hole with a regular core",
    .parameters = parameters,
    .parameter_count = COUNT(parameters),
    .create = create,
    .destroy = free,
    .methods = &methods,
}};

const BrLibrary *backreact_plugins(void) {
    static const BrLibrary library = {
        .size = sizeof(BrLibrary),
        .abi_version = BR_ABI_VERSION,
        .plugins = plugins,
        .plugin_count = COUNT(plugins),
    };
    return &library;
}
