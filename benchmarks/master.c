/* The least that a compiled host does in each step: set the inputs, step, and read the outputs. */

#include "fmi2FunctionTypes.h"

typedef struct {
    const fmi2ValueReference *references;
    size_t count;
    double *values; /* of the inputs, a row for each step */
} Signals;

__attribute__((visibility("default"))) int play(fmi2Component fmu, fmi2SetRealTYPE *set, fmi2DoStepTYPE *step,
                                                fmi2GetRealTYPE *get, const Signals *in, const Signals *out,
                                                long steps, double h) {
    for (long k = 0; k < steps; k++)
        if (set(fmu, in->references, in->count, in->values + k * in->count) || step(fmu, k * h, h, fmi2True) ||
            get(fmu, out->references, out->count, out->values))
            return 1;
    return 0;
}
