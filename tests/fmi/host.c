/* A host that is not Python: host LIBRARY GUID URI [LIBRARY GUID URI]...

   Each FMU gets a thread, which runs a day, moves a state, and makes mistakes. c_host.py defines the references. */

#include <math.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fmi2TypesPlatform.h"
#include "fmi2FunctionTypes.h"

#ifdef _WIN32
#include <windows.h>
#define dlopen(path, flags) LoadLibraryA(path)
#define dlsym GetProcAddress
#define dlclose FreeLibrary
#else
#include <dlfcn.h>
#include <pthread.h>
#endif

#define CALL(name, ...) ((fmi2##name##TYPE *)dlsym(library, "fmi2" #name))(__VA_ARGS__)
#define EXPECT(condition) ((condition) ? 0 : (printf("line %d failed: %s\n", __LINE__, #condition), exit(1), 0))
#define WORKS(...) EXPECT(CALL(__VA_ARGS__) == fmi2OK)
#define REFUSED(...) EXPECT(CALL(__VA_ARGS__) == fmi2Error)

static const fmi2ValueReference load = LOAD, mass = MASS, energy = ENERGY, repairs = REPAIRS, unknown = 1u << 31;

static void logger(fmi2ComponentEnvironment quiet, fmi2String name, fmi2Status status, fmi2String category,
                   fmi2String format, ...) {
    char text[5000];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (!*(int *)quiet) printf("%s %d %s: %s\n", name, status, category, text);
}

static double run_hours(void *library, fmi2Component fmu, int first, int end) {
    double value;
    for (int hour = first; hour < end; hour++) {
        value = 100.0 * hour - 100;
        WORKS(SetReal, fmu, &load, 1, &value);
        WORKS(DoStep, fmu, 3600.0 * hour, 3600, fmi2False);
    }
    WORKS(GetReal, fmu, &energy, 1, &value);
    return value;
}

static void make_mistakes(void *library, fmi2Component fmu) {
    const fmi2String category = "%s%n";
    double value = NAN;
    REFUSED(SetDebugLogging, fmu, fmi2True, 1, &category);
    REFUSED(EnterInitializationMode, fmu);
    REFUSED(GetReal, fmu, &unknown, 1, &value);
    REFUSED(GetReal, fmu, NULL, 1, NULL);
    REFUSED(SetReal, fmu, &mass, 1, &value);
    REFUSED(SetString, fmu, &load, 1, &category);
    REFUSED(DoStep, fmu, 0, 1e300, fmi2False);
    REFUSED(DoStep, fmu, 0, NAN, fmi2False);
    value = NAN;
    WORKS(SetReal, fmu, &load, 1, &value);
    REFUSED(DoStep, fmu, 0, 60, fmi2False);
}

/* Gives the bytes a true checksum, so that damage reaches the code behind it. */
static void seal(char *bytes, size_t size) {
    char trailer[16];
    uint32_t sum = ~0u;
    for (size_t i = 0; i + 15 < size; i++) {
        sum ^= (unsigned char)bytes[i];
        for (int bit = 0; bit < 8; bit++) sum = sum >> 1 ^ (sum & 1) * 0xedb88320;
    }
    snprintf(trailer, sizeof trailer, "crc32 %08x\n", (unsigned)~sum);
    if (size >= 15) memcpy(bytes + size - 15, trailer, 15);
}

static void damage_states(void *library, fmi2Component fmu, const char *bytes, size_t size) {
    uint32_t random = 1;
    int accepted = 0, integer;
    for (size_t trial = 0; trial < 600; trial++) {
        const size_t length = trial < 200 ? trial : size;
        char *copy = memcpy(malloc(length + !length), bytes, length);
        fmi2FMUstate state = NULL;
        random = random * 1664525 + 1013904223;
        if (trial >= 200) copy[(random >> 8) % size] = "07f\n \0\xff-"[random >> 29];
        if (trial == 200) memcpy(strstr(memcpy(copy, bytes, size), " repairs\n") - 16, "7ff8", 4);
        seal(copy, length);
        if (CALL(DeSerializeFMUstate, fmu, copy, length, &state) == fmi2OK) {
            accepted++;
            WORKS(SetFMUstate, fmu, state);
            CALL(GetInteger, fmu, &repairs, 1, &integer);
            CALL(DoStep, fmu, 0, 60, fmi2False);
            WORKS(FreeFMUstate, fmu, &state);
        }
        free(copy);
    }
    EXPECT(accepted > 10 && accepted < 400);
}

static void *exercise(void *job) {
    char **arguments = job, *bytes;
    int quiet = 0;
    const fmi2CallbackFunctions callbacks = {logger, calloc, free, NULL, &quiet};
    void *library = dlopen(arguments[0], RTLD_NOW | RTLD_LOCAL);
    fmi2Component first, second;
    fmi2FMUstate state = NULL;
    size_t size;
    double total;
    EXPECT(library);
    EXPECT(!CALL(Instantiate, NULL, fmi2CoSimulation, NULL, NULL, NULL, 0, 0));
    EXPECT(!CALL(Instantiate, "", fmi2ModelExchange, arguments[1], arguments[2], &callbacks, 0, 0));
    EXPECT(first = CALL(Instantiate, "first \xff", fmi2CoSimulation, arguments[1], arguments[2], &callbacks, 0, 1));
    EXPECT(second = CALL(Instantiate, "second", fmi2CoSimulation, arguments[1], arguments[2], &callbacks, 0, 1));
    WORKS(SetupExperiment, first, fmi2False, 0, 0, fmi2False, 0);
    WORKS(EnterInitializationMode, first);
    WORKS(ExitInitializationMode, first);
    WORKS(GetFMUstate, first, &state);
    run_hours(library, first, 0, 12);
    make_mistakes(library, first);
    WORKS(GetFMUstate, first, &state);
    total = run_hours(library, first, 12, 24);

    WORKS(SerializedFMUstateSize, first, state, &size);
    bytes = malloc(size);
    REFUSED(SerializeFMUstate, first, state, bytes, size - 1);
    WORKS(SerializeFMUstate, first, state, bytes, size);
    WORKS(FreeFMUstate, first, &state);
    WORKS(DeSerializeFMUstate, second, bytes, size, &state);
    WORKS(SetFMUstate, second, state);
    WORKS(FreeFMUstate, second, &state);
    EXPECT(run_hours(library, second, 12, 24) == total);
    WORKS(Terminate, first);
    CALL(FreeInstance, first);

    quiet = 1;
    damage_states(library, second, bytes, size);
    free(bytes);
    WORKS(Reset, second);
    WORKS(EnterInitializationMode, second);
    WORKS(ExitInitializationMode, second);
    EXPECT(run_hours(library, second, 0, 24) == total);
    CALL(FreeInstance, second);
    CALL(FreeInstance, NULL);
    dlclose(library);
    printf("energy %.17g\n", total);
    return NULL;
}

int main(int count, char **arguments) {
    enum { MOST = 8 };
    const int jobs = (count - 1) / 3;
    EXPECT(jobs >= 1 && jobs <= MOST);
#ifdef _WIN32
    HANDLE threads[MOST];
    for (int i = 0; i < jobs; i++)
        threads[i] = CreateThread(NULL, 0, (LPTHREAD_START_ROUTINE)(void *)exercise, arguments + 1 + 3 * i, 0, NULL);
    WaitForMultipleObjects(jobs, threads, TRUE, INFINITE);
#else
    pthread_t threads[MOST];
    for (int i = 0; i < jobs; i++) pthread_create(&threads[i], NULL, exercise, arguments + 1 + 3 * i);
    for (int i = 0; i < jobs; i++) pthread_join(threads[i], NULL);
#endif
    return 0;
}
