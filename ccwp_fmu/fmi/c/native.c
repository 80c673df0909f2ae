/* The model of a native FMU: any system's generated equations, with its table of variables. */

#include "layer.h"

typedef struct {
    const char *name;
    Kind kind;
    int tunable, since;
    double start, low, high;
    const char *range; /* in words */
} Value;

typedef struct {
    int output, bit;
    const char *meaning;
} Flag;

#include "equations.h"
#include "table.h"

#define STATE_OWNER "\nplant " IDENTITY "\nfile " ORIGIN
#define OWN_PLANT "Restore it into the one that saved it"

enum {
    FIRST_PARAMETER = CCWP_INPUTS,
    FIRST_OUTPUT = FIRST_PARAMETER + CCWP_PARAMETERS,
    FIRST_STATE = FIRST_OUTPUT + CCWP_OUTPUTS,
    VALUE_COUNT = FIRST_STATE + CCWP_STATES,
    FLAG_COUNT = sizeof FLAGS / sizeof *FLAGS - 1
};

/* All that there is to save. POSITIONS gives each value reference's index into it, and into VALUES. */
typedef struct {
    double values[VALUE_COUNT];
} State;

struct Model {
    State state;
    char logged[FLAG_COUNT + 1];
    double results[CCWP_OUTPUTS + CCWP_STATES], work[CCWP_WORK]; /* scratch */
};

/* C libraries spell NaN and infinity in different ways. */
static const char *number_text(double value, char text[32]) {
    if (!isfinite(value)) return isnan(value) ? "nan" : value > 0 ? "inf" : "-inf";
    snprintf(text, 32, "%g", value);
    return text;
}

static void initialise(Model *model, State *state) {
    double *values = state->values;
    ccwp_initialise(values + FIRST_PARAMETER, values + FIRST_STATE, values + FIRST_OUTPUT, model->work);
}

static void set_start_values(State *state) {
    for (int i = 0; i < FIRST_OUTPUT; i++) state->values[i] = VALUES[i].start;
}

static int avoids_ipopt(Instance *instance, const State *state) {
#ifdef USE_IPOPT
    if (state->values[USE_IPOPT] != 0)
        return refuse(instance, "use_ipopt is true, but a native FMU has no IPOPT. Set it to false, which gives the "
                                "exact optimum, or build the FMU without --native.");
#endif
    (void)instance, (void)state;
    return 1;
}

static int is_in_range(Instance *instance, const Value *parameter, double value) {
    char text[32];
    return (isfinite(value) && value >= parameter->low && value <= parameter->high) ||
           refuse(instance, "The parameter %s is %s. Give a value that is %s.", parameter->name,
                  number_text(value, text), parameter->range);
}

static int check_and_initialise(Instance *instance) {
    State *state = &instance->model->state;
    for (int i = FIRST_PARAMETER; i < FIRST_OUTPUT; i++)
        if (!is_in_range(instance, &VALUES[i], state->values[i])) return 0;
    if (!avoids_ipopt(instance, state)) return 0;
    initialise(instance->model, state);
    return 1;
}

static void model_create(Instance *instance, const char *resource_location) {
    (void)resource_location;
    if (guid_is(instance, GUID) && (instance->model = allocate(instance, sizeof(Model)))) model_reset(instance);
}

static void model_free(Instance *instance) { free(instance->model); }

static void model_reset(Instance *instance) {
    Model *model = instance->model;
    memset(model->logged, 0, sizeof model->logged);
    set_start_values(&model->state);
    initialise(model, &model->state);
}

static void model_set_up(Instance *instance, double start_time) { (void)instance, (void)start_time; }

static void model_enter(Instance *instance, Phase phase) {
    if (phase == STEPPING) check_and_initialise(instance);
}

static int refuse_step(Instance *instance, int status) {
    const double *inputs = instance->model->state.values;
    char text[32];
    int largest = 0;
    for (int i = 0; i < CCWP_INPUTS; i++) {
        if (!isfinite(inputs[i]))
            return refuse(instance, "The input %s is %s. Every input must be finite.", VALUES[i].name,
                          number_text(inputs[i], text));
        if (fabs(inputs[i]) > fabs(inputs[largest])) largest = i;
    }
    if (status > 0) return refuse(instance, "%s", REFUSALS[status - 1]);
    return refuse(instance, "The step's results overflow; the largest input is %s = %g. Give a physical value.",
                  VALUES[largest].name, inputs[largest]);
}

static void name_those_outside_their_ranges(const double *inputs, char *text, size_t size) {
    for (int i = 0; i < CCWP_INPUTS; i++)
        if (inputs[i] < VALUES[i].low || inputs[i] > VALUES[i].high) {
            const size_t used = strlen(text);
            snprintf(text + used, size - used, " %s was %g, and its range is %s.", VALUES[i].name, inputs[i],
                     VALUES[i].range);
        }
}

static void log_new_flags(Instance *instance, double time) {
    Model *model = instance->model;
    for (const Flag *flag = FLAGS; flag->meaning; flag++)
        if ((long)model->state.values[flag->output] >> flag->bit & 1 && !model->logged[flag - FLAGS]) {
            char which[512] = "";
            if (!flag->bit) name_those_outside_their_ranges(model->state.values, which, sizeof which);
            model->logged[flag - FLAGS] = 1;
            warn(instance, "At %g s %s.%s The output %s shows each further case.", time, flag->meaning, which,
                 VALUES[flag->output].name);
        }
}

static void model_step(Instance *instance, double time, double length) {
    Model *model = instance->model;
    double *values = model->state.values;
    const double steps = ceil(length / MAX_STEP - STEP_ROUNDING);
    char text[32];
    if (!(length >= 0 && isfinite(length))) {
        refuse(instance, "The step length is %s s. Give a finite length that is not negative.",
               number_text(length, text));
    } else if (steps > MAX_INTERNAL_STEPS) {
        refuse(instance, "A step of %g s needs more than %s internal steps of %g s. Take shorter steps.", length,
               MAX_INTERNAL_STEPS_TEXT, MAX_STEP);
    } else if (length >= SHORTEST_STEP) {
        const long count = steps < 1 ? 1 : (long)steps;
        const int status = ccwp_step(values + FIRST_STATE, values, values + FIRST_PARAMETER, length / (double)count,
                                     count, model->results, model->results + CCWP_OUTPUTS, model->work);
        if (status) {
            refuse_step(instance, status);
        } else {
            memcpy(values + FIRST_OUTPUT, model->results, sizeof model->results);
            log_new_flags(instance, time);
        }
    }
}

static int refuse_reference(Instance *instance, Kind kind, fmi2ValueReference reference) {
    static const char *const kinds[] = {"Real", "Integer", "Boolean", "String"};
    return refuse(instance,
                  "No %s variable has the value reference %u. Take references from this FMU's modelDescription.xml.",
                  kinds[kind], reference);
}

static int exist(Instance *instance, Kind kind, const fmi2ValueReference *references, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (references[i] >= FIRST_STATE || VALUES[POSITIONS[references[i]]].kind != kind)
            return refuse_reference(instance, kind, references[i]);
    return 1;
}

/* Until initialisation is over, the outputs follow the parameters. */
static int are_known(Instance *instance, const fmi2ValueReference *references, size_t count) {
    int last = 0;
    if (instance->progress.phase >= STEPPING) return 1;
    for (size_t i = 0; i < count; i++)
        if (POSITIONS[references[i]] > last) last = POSITIONS[references[i]];
    if (last < FIRST_OUTPUT) return 1;
    if (instance->progress.phase == INITIALISING) return check_and_initialise(instance);
    return refuse(instance, "The output %s has no value yet. Call " INITIALISE " first.", VALUES[last].name);
}

static void model_get(Instance *instance, Kind kind, const fmi2ValueReference *references, size_t count, void *values) {
    if (!exist(instance, kind, references, count) || !are_known(instance, references, count)) return;
    for (size_t i = 0; i < count; i++) {
        const double value = instance->model->state.values[POSITIONS[references[i]]];
        if (kind == REAL) ((fmi2Real *)values)[i] = value;
        if (kind == INTEGER) ((fmi2Integer *)values)[i] = fabs(value) <= INT32_MAX ? (fmi2Integer)value : 0;
        if (kind == BOOLEAN) ((fmi2Boolean *)values)[i] = value != 0;
    }
}

static double given_value(Kind kind, const void *values, size_t index) {
    if (kind == REAL) return ((const fmi2Real *)values)[index];
    return kind == INTEGER ? ((const fmi2Integer *)values)[index] : ((const fmi2Boolean *)values)[index] != 0;
}

/* Before initialisation ends a parameter may be anything, since that checks them all. */
static int may_set(Instance *instance, int position, double value) {
    const Value *variable = &VALUES[position];
    if (position >= FIRST_OUTPUT)
        return refuse(instance, "%s is an output. Set only inputs and parameters.", variable->name);
    if (position < FIRST_PARAMETER || instance->progress.phase < STEPPING ||
        value == instance->model->state.values[position])
        return 1;
    if (variable->tunable) return is_in_range(instance, variable, value);
    return refuse(instance, "The parameter %s is fixed after initialisation. Call " RESET ", then set it.",
                  variable->name);
}

static void model_set(Instance *instance, Kind kind, const fmi2ValueReference *references, size_t count,
                      const void *values) {
    double *held = instance->model->state.values;
    if (!exist(instance, kind, references, count)) return;
    for (size_t i = 0; i < count; i++)
        if (!may_set(instance, POSITIONS[references[i]], given_value(kind, values, i))) return;
    for (size_t i = 0; i < count; i++) held[POSITIONS[references[i]]] = given_value(kind, values, i);
}

static void *model_save(Instance *instance) {
    State *saved = allocate(instance, sizeof *saved);
    if (saved) *saved = instance->model->state;
    return saved;
}

static void model_restore(Instance *instance, void *saved) { instance->model->state = *(State *)saved; }

static void model_discard(Instance *instance, void *saved) { (void)instance, free(saved); }

static char *write_text(char *to, const char *text) { return (char *)memcpy(to, text, strlen(text)) + strlen(text); }

static char *write_hexadecimal(char *to, int digits, uint64_t value) {
    while (digits--) *to++ = "0123456789abcdef"[value >> 4 * digits & 15];
    return to;
}

static char *write_number(char *to, double number) {
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return write_hexadecimal(to, NUMBER_DIGITS, bits);
}

static size_t model_size(Instance *instance, void *saved) {
    size_t size = strlen(STATE_MARK "2" STATE_OWNER "\nphase 0\ntime \n") + NUMBER_DIGITS + TRAILER_SIZE;
    (void)instance, (void)saved;
    for (int i = 0; i < VALUE_COUNT; i++) size += NUMBER_DIGITS + strlen(" \n") + strlen(VALUES[i].name);
    return size;
}

static void model_write(Instance *instance, void *saved, Progress progress, char *bytes, size_t size) {
    char *to = write_hexadecimal(write_text(bytes, STATE_MARK), 1, STATE_FORMAT);
    (void)instance;
    to = write_hexadecimal(write_text(to, STATE_OWNER "\nphase "), 1, progress.phase);
    to = write_text(write_number(write_text(to, "\ntime "), progress.time), "\n");
    for (int i = 0; i < VALUE_COUNT; i++) {
        to = write_number(to, ((State *)saved)->values[i]);
        to = write_text(write_text(write_text(to, " "), VALUES[i].name), "\n");
    }
    to = write_hexadecimal(write_text(to, "crc32 "), CHECKSUM_DIGITS, checksum_of(bytes, size - TRAILER_SIZE));
    write_text(to, "\n");
}

static const char LATER_RELEASE[] =
    "The saved state holds %.*s, which this FMU lacks. Build the FMU with the release that saved the state.";
static const char NO_MATCH[] =
    "The saved state is of another plant, part or unit system, since %.*s does not match. " OWN_PLANT
    ". If that plant's file has no format, add the line format = 1.";

/* A corrected default changes a plant's identity but not its origin, and a reworded file does the opposite. */
static int is_of_this_plant(const Envelope *envelope) {
    return !memcmp(envelope->identity, IDENTITY, IDENTITY_LENGTH) ||
           (envelope->origin && !memcmp(envelope->origin, ORIGIN, IDENTITY_LENGTH));
}

/* Marks in `held` each value that the bytes name. */
static int read_values(Instance *instance, const Envelope *envelope, State *state, char *held) {
    Reader reader = {envelope->lines, envelope->lines_end};
    int index = -1;
    while (reader.at < reader.end) {
        const char *end = memchr(reader.at, '\n', (size_t)(reader.end - reader.at));
        Reader name;
        double value;
        int tries = 0;
        if (!end || !read_number(&reader, &value) || !read_text(&reader, " ")) return refuse_damage(instance);
        do { /* from the last match on, since names mostly come in order */
            if (tries++ == VALUE_COUNT)
                return refuse(instance, is_of_this_plant(envelope) ? LATER_RELEASE : NO_MATCH,
                              end - reader.at < 200 ? (int)(end - reader.at) : 200, reader.at);
            index = (index + 1) % VALUE_COUNT;
            name = reader;
        } while (!read_text(&name, VALUES[index].name) || name.at != end);
        state->values[index] = value;
        held[index] = 1;
        reader.at = end + 1;
    }
    return 1;
}

/* For a state of format 1, which has no origin: its names must match, and its parameters be in these units. */
static int resembles(Instance *instance, const State *state, const char *held) {
    for (int i = 0; i < FIRST_STATE; i++) {
        const Value *variable = &VALUES[i];
        const int is_outside = !(state->values[i] >= variable->low && state->values[i] <= variable->high);
        if (held[i] ? i >= FIRST_PARAMETER && i < FIRST_OUTPUT && is_outside : variable->since == 1)
            return refuse(instance, NO_MATCH, (int)strlen(variable->name), variable->name);
    }
    return 1;
}

/* What the bytes do not name, because it came with a later release, takes its start value. */
static void *model_read(Instance *instance, const Envelope *envelope) {
    char held[VALUE_COUNT] = {0};
    State *state = NULL;
    if (envelope->origin && !is_of_this_plant(envelope)) {
        refuse(instance, "The saved state is of another plant, part or unit system. " OWN_PLANT ".");
    } else if ((state = allocate(instance, sizeof *state))) {
        set_start_values(state);
        if (read_values(instance, envelope, state, held) &&
            (is_of_this_plant(envelope) || resembles(instance, state, held)) && avoids_ipopt(instance, state)) {
            initialise(instance->model, state); /* from the saved parameters */
            read_values(instance, envelope, state, held);
        }
    }
    return state;
}
