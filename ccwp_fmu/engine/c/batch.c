/* Steps many copies of one system. Each array has a row for each variable and a column for each plant.

   The thread that calls ccwp_run can do all the work alone. Other threads may help from within ccwp_help, so none is
   ever waited for unless it has taken a task. Each has a share of the tasks, and then takes what others have left. */

#include "lanes.h"

#include <stddef.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
__declspec(dllimport) int __stdcall SwitchToThread(void);
#define yield_processor SwitchToThread
#else
#include <sched.h>
#define EXPORT __attribute__((visibility("default")))
#define yield_processor sched_yield
#endif

#if defined(__x86_64__)
#define relax() __builtin_ia32_pause()
#elif defined(__aarch64__)
#define relax() __asm__ volatile("isb")
#else
#define relax() ((void)0)
#endif

/* One vector of plants. */
typedef struct {
    const ccwp_real *x, *u;
    ccwp_real *y, *x_next, *p, *status;
    ptrdiff_t stride; /* in vectors, from row to row; the parameters are packed */
    ccwp_real step[2];
} ccwp_io;

#define CCWP_ARGUMENTS ccwp_real *__restrict__ w, const ccwp_io *__restrict__ io
#define CCWP_X(i) io->x[(i) * io->stride]
#define CCWP_U(i) io->u[(i) * io->stride]
#define CCWP_P(i) io->p[i]
#define CCWP_STEP(i) io->step[i]
#define CCWP_SET_Y(i, value) io->y[(i) * io->stride] = (value)
#define CCWP_SET_X_NEXT(i, value) io->x_next[(i) * io->stride] = (value)
#define CCWP_SET_STATUS(i, value) *io->status = (value)

#include "equations.h"

#define LINE 16 /* words in two cache lines, which processors fetch as a pair */

/* compiled.py mirrors this record. */
typedef struct {
    double *u, *status;
    const double *shared;        /* a value for each parameter */
    const int64_t *own_rows;     /* the parameters that differ from plant to plant, */
    const double *own;           /* and a row for each of them */
    double *scratch;             /* ccwp_scratch() doubles for each thread */
    int64_t *counters;           /* LINE words each: JOBS, DONE, then each thread's next task */
    int64_t own_count, plants, stride, task_size, threads;
} Batch;

enum { JOBS, DONE, NEXT_TASK };
#define COUNTER(batch, which) (&(batch)->counters[(which) * LINE])
/* A job's terms lie beside its number, so that one fetch brings all. */
typedef struct {
    int64_t number, count;
    double dt;
    double *x, *y, *x_next;
} __attribute__((may_alias)) Job;
#define REFUSED(batch) (COUNTER(batch, DONE) + 1)

EXPORT int64_t ccwp_lanes(void) { return CCWP_LANES; }

/* An internal step waits for the one before, so two vectors take turns and the processor overlaps them. Rows are
   padded to LINE plants, which leaves room for both. */
#define IN_TURN 2
#define WORK_AREA ((CCWP_WORK + CCWP_PARAMETERS + 2 * LINE) / LINE * LINE * CCWP_LANES)

EXPORT int64_t ccwp_scratch(void) { return IN_TURN * WORK_AREA; }

static ccwp_real *begin_work(const Batch *batch, int64_t area, ccwp_io *io) {
    ccwp_real *w = (ccwp_real *)(batch->scratch + area * WORK_AREA);
    io->p = w + CCWP_WORK;
    io->stride = batch->stride / CCWP_LANES;
    for (int i = 0; i < CCWP_PARAMETERS; i++) io->p[i] = CCWP_K(batch->shared[i]);
    return w;
}

CCWP_INLINE void take_own_parameters(const Batch *batch, int64_t plant, ccwp_io *io) {
    for (int64_t i = 0; i < batch->own_count; i++)
        io->p[batch->own_rows[i]] = *(const ccwp_real *)(batch->own + i * batch->stride + plant);
}

/* Set x and y of the chosen plants, and give their inputs the start values. `spare` is a vector for each row. */
EXPORT void ccwp_reset(const Batch *batch, const uint8_t *chosen, const double *starts, double *x, double *y,
                       ccwp_real *spare) {
    ccwp_io io;
    ccwp_real *w = begin_work(batch, 0, &io);
    int known = 0;
    io.stride = 1, io.x_next = spare, io.y = spare + CCWP_STATES;
    for (int64_t first = 0; first < batch->plants; first += CCWP_LANES) {
        ccwp_real marks;
        CCWP_EACH_LANE(lane) marks[lane] = chosen[first + lane];
        const ccwp_flag wanted = ccwp_ne(marks, CCWP_K(0.0));
        if (!ccwp_any(wanted)) continue;
        take_own_parameters(batch, first, &io);
        if (!known) ccwp_start(w, &io);
        known = !batch->own_count;
#define BLEND(array, rows, value)                                          \
    for (int i = 0; i < (rows); i++) {                                     \
        ccwp_real *cell = (ccwp_real *)(array + i * batch->stride + first); \
        *cell = ccwp_select(wanted, value, *cell);                         \
    }
        BLEND(batch->u, CCWP_INPUTS, CCWP_K(starts[i]))
        BLEND(x, CCWP_STATES, io.x_next[i])
        BLEND(y, CCWP_OUTPUTS, io.y[i])
    }
}

/* There are more rows than a processor can follow by itself, so each internal step asks for a few of the next lines. */
#define PREFETCH(array, rows, for_writing)                                                 \
    for (int64_t row = part; row < (rows); row += parts)                                   \
    __builtin_prefetch((array) + row * io->stride + AHEAD, for_writing)
#define AHEAD (16 / CCWP_LANES)

CCWP_INLINE void begin_step(const Batch *batch, const Job *job, int64_t plant, ccwp_real *w, ccwp_io *io) {
    io->u = (ccwp_real *)(batch->u + plant), io->x = (ccwp_real *)(job->x + plant);
    io->y = (ccwp_real *)(job->y + plant), io->x_next = (ccwp_real *)(job->x_next + plant);
    io->status = (ccwp_real *)(batch->status + plant);
    if (batch->own_count) {
        take_own_parameters(batch, plant, io);
        ccwp_setup(w, io);
    }
    ccwp_begin(w, io);
}

CCWP_INLINE int end_step(const Batch *batch, int64_t plant, ccwp_real *w, const ccwp_io *io) {
    int refused = 0;
    ccwp_end(w, io);
    if (ccwp_any(ccwp_ne(*io->status, CCWP_K(0.0))))
        CCWP_EACH_LANE(lane) refused |= plant + lane < batch->plants && (*io->status)[lane] != 0;
    return refused;
}

static int step_plants(const Batch *batch, const Job *job, int64_t first, int64_t last, ccwp_real **w, ccwp_io *io) {
    const int64_t count = job->count, parts = count * (8 / CCWP_LANES);
    int refused = 0;
    for (int64_t plant = first; plant < last; plant += IN_TURN * CCWP_LANES) {
        for (int k = 0; k < IN_TURN; k++) begin_step(batch, job, plant + k * CCWP_LANES, w[k], io + k);
        for (int64_t done = 0; done < count; done++)
            for (int k = 0; k < IN_TURN; k++) {
                const int64_t part = (plant / CCWP_LANES + k) % (8 / CCWP_LANES) * count + done;
                PREFETCH(io[k].u, CCWP_INPUTS, 0);
                PREFETCH(io[k].x, CCWP_STATES, 0);
                PREFETCH(io[k].y, CCWP_OUTPUTS + CCWP_STATES, 1); /* x_next follows y */
                ccwp_internal_step(w[k], io + k, done == 0);
            }
        for (int k = 0; k < IN_TURN; k++) refused |= end_step(batch, plant + k * CCWP_LANES, w[k], io + k);
    }
    return refused;
}

static int64_t task_count(const Batch *batch) { return (batch->plants + batch->task_size - 1) / batch->task_size; }

static int64_t share_start(const Batch *batch, int64_t thread) { return task_count(batch) * thread / batch->threads; }

/* The job is read only after a task is won. It cannot change from then until that task is reported done. */
static void take_tasks(const Batch *batch, int64_t thread) {
    const Job *job = (const Job *)COUNTER(batch, JOBS);
    ccwp_io io[IN_TURN];
    ccwp_real *w[IN_TURN];
    int64_t done = 0;
    int refused = 0;
    for (int64_t turn = 0; turn < batch->threads; turn++) {
        const int64_t owner = (thread + turn) % batch->threads, end = share_start(batch, owner + 1);
        int64_t task;
        while ((task = __atomic_fetch_add(COUNTER(batch, NEXT_TASK + owner), 1, __ATOMIC_ACQUIRE)) < end) {
            for (int k = 0; k < IN_TURN && !done; k++) {
                w[k] = begin_work(batch, thread * IN_TURN + k, io + k);
                io[k].step[0] = CCWP_K(job->dt), io[k].step[1] = CCWP_K((double)job->count);
                ccwp_setup(w[k], io + k);
            }
            const int64_t first = task * batch->task_size, last = first + batch->task_size;
            refused |= step_plants(batch, job, first, last < batch->plants ? last : batch->plants, w, io);
            done++;
        }
    }
    if (refused) __atomic_store_n(REFUSED(batch), 1, __ATOMIC_RELAXED);
    if (done) __atomic_fetch_add(COUNTER(batch, DONE), done, __ATOMIC_RELEASE);
}

static void wait_a_little(int64_t spins) {
    if (spins % 64 == 63) yield_processor();
    else relax();
}

/* One step of every plant. Gives 1 if the status of any is not 0. */
EXPORT int ccwp_run(const Batch *batch, double *x, double *y, double *x_next, double dt, int64_t count) {
    Job *job = (Job *)COUNTER(batch, JOBS);
    job->x = x, job->y = y, job->x_next = x_next, job->dt = dt, job->count = count;
    __atomic_store_n(COUNTER(batch, DONE), 0, __ATOMIC_RELAXED);
    __atomic_store_n(REFUSED(batch), 0, __ATOMIC_RELAXED);
    for (int64_t thread = 0; thread < batch->threads; thread++)
        __atomic_store_n(COUNTER(batch, NEXT_TASK + thread), share_start(batch, thread), __ATOMIC_RELEASE);
    __atomic_fetch_add(&job->number, 1, __ATOMIC_RELEASE);
    take_tasks(batch, 0);
    for (int64_t spins = 0; __atomic_load_n(COUNTER(batch, DONE), __ATOMIC_ACQUIRE) < task_count(batch); spins++)
        wait_a_little(spins);
    return (int)__atomic_load_n(REFUSED(batch), __ATOMIC_RELAXED);
}

/* Help with each job that comes, until none has come for `patience` spins. Waking a thread takes longer than a task. */
EXPORT void ccwp_help(const Batch *batch, int64_t thread, int64_t patience) {
    int64_t seen = 0;
    for (int64_t spins = 0; spins < patience; spins++) {
        const int64_t number = __atomic_load_n(COUNTER(batch, JOBS), __ATOMIC_ACQUIRE);
        if (number != seen) {
            take_tasks(batch, thread);
            seen = number, spins = 0;
        }
        wait_a_little(spins);
    }
}
