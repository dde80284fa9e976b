// The Hayward example, whose metric turns to NaN once a run in `out` has written rows.

#define backreact_plugins hayward_plugins
#include "../../examples/hayward/hayward.c"
#undef backreact_plugins

#include <math.h>
#include <sys/stat.h>

static int32_t expand_badly(const void *instance, const BrExpansion *request, BrError *error) {
    int32_t status = expand(instance, request, error);
    struct stat table;
    if (request->point_count > 0 && stat("out/trajectory.csv", &table) == 0 && table.st_size > 1000)
        request->coefficients[0] = NAN;
    return status;
}

const BrLibrary *backreact_plugins(void) {
    static const BrSpacetimeMethods bad_methods = {sizeof bad_methods, expand_badly};
    static BrPlugin plugin;
    static const BrLibrary library = {sizeof library, BR_ABI_VERSION, &plugin, 1};
    plugin = hayward_plugins()->plugins[0];
    plugin.methods = &bad_methods;
    return &library;
}
