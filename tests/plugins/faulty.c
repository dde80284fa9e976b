// A window with one fault, which the tests choose by defining a macro.

#include <backreact.h>

#include <math.h>
#include <stdio.h>

#ifndef NAME
#define NAME "faulty"
#endif
#ifndef VERSION
#define VERSION BR_ABI_VERSION
#endif
#ifndef ENTRY
#define ENTRY backreact_plugins
#endif
#ifndef RESULT
#define RESULT &library
#endif
#ifndef METHODS
#define METHODS &methods
#endif
#ifndef STATUS
#define STATUS BR_OK
#endif
#ifndef INSIDE
#define INSIDE 1
#endif
#ifndef OUTSIDE
#define OUTSIDE 0
#endif

// No library defines this.
double nowhere(void);

static int32_t create(const BrSetup *setup, void **instance, BrError *error) {
    (void)setup, (void)instance;
    snprintf(error->message, sizeof error->message, "the glass is broken");
    return STATUS;
}

static int32_t profile(const void *instance, const BrProfile *request, BrError *error) {
    (void)instance, (void)error;
    for (size_t i = 0; i < request->point_count; i++)
        request->values[3 * i] = fabs(request->s[i]) <= 1 ? INSIDE : OUTSIDE;
    return BR_OK;
}

const BrWindowMethods methods = {.size = sizeof methods, .profile = profile};
const BrPlugin plugin = {
    .size = sizeof plugin, .kind = BR_WINDOW, .name = NAME, .create = create, .methods = METHODS};
const BrLibrary library = {sizeof library, VERSION, &plugin, 1};

const BrLibrary *ENTRY(void) { return RESULT; }
