/* The seam between the FMI functions (fmi2.c) and a model, which is either native.c or loader.c.

   The files are joined into one translation unit, so all but the FMI functions are static. */

#ifndef CCWP_LAYER_H
#define CCWP_LAYER_H

#include <math.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef IDENTIFIER /* of an FMI 1.0 unit, which must not export the functions of FMI 2.0 */
#include "fmi2TypesPlatform.h"
#include "fmi2FunctionTypes.h"
fmi2FreeInstanceTYPE fmi2FreeInstance;
#else
#include "fmi2Functions.h"
#endif

#define GUID_SIZE 39
#define IDENTITY_LENGTH 64
#ifdef IDENTIFIER
#define MESSAGE_SIZE 900 /* EnergyPlus writes a message into 1,000 bytes, whatever its length */
#define INITIALISE "fmiInitializeSlave"
#define RESET "fmiResetSlave"
#define TERMINATE "fmiTerminateSlave"
#else
#define MESSAGE_SIZE 4096
#define INITIALISE "fmi2EnterInitializationMode"
#define RESET "fmi2Reset"
#define TERMINATE "fmi2Terminate"
#endif

typedef enum { INSTANTIATED, INITIALISING, STEPPING, TERMINATED } Phase;
typedef enum { REAL, INTEGER, BOOLEAN, STRING } Kind;

typedef struct Model Model;

typedef struct {
    Phase phase;
    double time;
} Progress;

typedef struct {
    Model *model;
    Progress progress;
    double stop_time;
    int refused; /* in the present call */
    int logs_warnings, warned_of_time;
    fmi2CallbackLogger logger;
    fmi2ComponentEnvironment environment;
    char guid[GUID_SIZE];
    char name[];
} Instance;

/* Serialised bytes whose version and checksum are right. */
typedef struct {
    const char *bytes;
    size_t size;
    const char *identity, *origin; /* format 1 has no origin */
    Progress progress;
    const char *lines, *lines_end;
} Envelope;

/* Logs an error whether or not debug logging is on, and makes the present call return fmi2Error. Gives 0. */
static int refuse(Instance *instance, const char *format, ...);
static void warn(Instance *instance, const char *format, ...);
static void *allocate(Instance *instance, size_t size);
static int guid_is(Instance *instance, const char *expected);

/* fmi2.c has checked the order of calls and the pointers. A function that refuses changes nothing. */
static void model_create(Instance *instance, const char *resource_location);
static void model_free(Instance *instance);
static void model_reset(Instance *instance);
static void model_set_up(Instance *instance, double start_time);
static void model_enter(Instance *instance, Phase phase);
static void model_step(Instance *instance, double time, double length);
static void model_get(Instance *instance, Kind kind, const fmi2ValueReference *references, size_t count, void *values);
static void model_set(Instance *instance, Kind kind, const fmi2ValueReference *references, size_t count,
                      const void *values);
static void *model_save(Instance *instance);
static void model_restore(Instance *instance, void *saved);
static void model_discard(Instance *instance, void *saved);
static size_t model_size(Instance *instance, void *saved);
static void model_write(Instance *instance, void *saved, Progress progress, char *bytes, size_t size);
static void *model_read(Instance *instance, const Envelope *envelope);

#endif
