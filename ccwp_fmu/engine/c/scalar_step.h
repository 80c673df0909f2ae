/* `work` is CCWP_WORK doubles of scratch, which carry nothing from call to call. No two arrays may overlap. */

/* The state x and the outputs y at the start, from the parameters p. */
static void ccwp_initialise(const double *p, double *x, double *y, double *work) {
    const ccwp_io io = {0, 0, p, y, x, 0, {0, 0}};
    ccwp_start(work, &io);
}

/* `count` internal steps of `dt` seconds, at least one. Keep y and x_next only if the status returned is 0.
   -1 means that an input or a result is not finite, and 1, 2, ... are the system's refusals. */
static int ccwp_step(const double *x, const double *u, const double *p, double dt, long count, double *y,
                     double *x_next, double *work) {
    double status = 0;
    const ccwp_io io = {x, u, p, y, x_next, &status, {dt, (double)count}};
    long done;
    ccwp_setup(work, &io);
    ccwp_begin(work, &io);
    for (done = 0; done < count; done++) ccwp_internal_step(work, &io, done == 0);
    ccwp_end(work, &io);
    return (int)status;
}
