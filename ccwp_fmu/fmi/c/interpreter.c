/* Finds the process's Python interpreter, or starts one. No Python header is needed, so any version will do. */

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <locale.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>
#include <wchar.h>

#include "layer.h"

#define PATH_SIZE 4096
#define INTERPRETER_VARIABLE "CCWP_FMU_PYTHON"
#define PYTHON_CURE                                                                                                   \
    "Set " INTERPRETER_VARIABLE " to a Python 3.11 or newer that has NumPy and CasADi, or use an FMU built with --native."

/* A function of Python's stable C interface, such as PYTHON(int, Py_IsInitialized, void)(). */
#define PYTHON(result, name, ...) ((result(*)(__VA_ARGS__))dlsym(RTLD_DEFAULT, #name))

extern char **environ;

/* Runs find_python.py, and gives its answer, which lies in `output`. */
static char *ask_interpreter(Instance *instance, const char *program, const char *resources, char *output, size_t size) {
    static const char mark[] = "ccwp-fmu answer\n";
    char script[PATH_SIZE + 32], *answer;
    char *const arguments[] = {(char *)program, "-E", script, NULL};
    posix_spawn_file_actions_t actions;
    pid_t child;
    int ends[2], failure = pipe2(ends, O_CLOEXEC) ? errno : 0;
    size_t length = 0;
    snprintf(script, sizeof script, "%s/find_python.py", resources);
    if (!failure) {
        posix_spawn_file_actions_init(&actions);
        posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
        posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
        failure = posix_spawnp(&child, program, &actions, NULL, arguments, environ);
        posix_spawn_file_actions_destroy(&actions);
        close(ends[1]);
        while (!failure && length < size - 1) {
            const ssize_t count = read(ends[0], output + length, size - 1 - length);
            if (count > 0)
                length += (size_t)count;
            else if (!count || errno != EINTR)
                break;
        }
        close(ends[0]);
    }
    if (failure) {
        refuse(instance, "This FMU needs Python, and %s cannot be run: %s. " PYTHON_CURE, program, strerror(failure));
        return NULL;
    }
    while (waitpid(child, NULL, 0) < 0 && errno == EINTR) continue;
    output[length] = 0;
    if ((answer = strstr(output, mark))) return answer + strlen(mark);
    refuse(instance, "This FMU needs Python, and %s is not a working Python. " PYTHON_CURE, program);
    return NULL;
}

static void set_python_flag(const char *name) {
    int *flag = dlsym(RTLD_DEFAULT, name);
    if (flag) *flag = 1;
}

static int start_interpreter(Instance *instance, const char *program, const char *resources) {
    char output[4 * PATH_SIZE], host_locale[256];
    char *executable = ask_interpreter(instance, program, resources, output, sizeof output), *path;
    void *library;
    wchar_t *name;
    if (!executable) return 0;
    if (!(path = strchr(executable, '\n'))) return refuse(instance, "%s " PYTHON_CURE, executable);
    *path++ = 0;
    /* Extension modules, and PythonFMU's library, look for Python's symbols in the global scope. */
    if (!(library = dlopen(path, RTLD_NOW | RTLD_GLOBAL)))
        return refuse(instance, "Python's library cannot be loaded: %s. " PYTHON_CURE, dlerror());
    if (dlsym(library, "Py_IsInitialized") != dlsym(RTLD_DEFAULT, "Py_IsInitialized"))
        return refuse(instance, "The host is linked to another Python than %s. " PYTHON_CURE, executable);

    set_python_flag("Py_IgnoreEnvironmentFlag"); /* a host's PYTHONHOME is meant for its own Python */
    set_python_flag("Py_UTF8Mode");              /* or file names would be ASCII in an empty environment */
    snprintf(host_locale, sizeof host_locale, "%s", setlocale(LC_CTYPE, NULL));
    if (!(name = PYTHON(wchar_t *, Py_DecodeLocale, const char *, size_t *)(executable, NULL)))
        return refuse(instance, "Python cannot decode the path %s. " PYTHON_CURE, executable);
    PYTHON(void, Py_SetProgramName, const wchar_t *)(name); /* from which it finds a virtual environment */
    PYTHON(void, Py_InitializeEx, int)(0);                  /* never finalised, for NumPy cannot be loaded twice */
    PYTHON(void *, PyEval_SaveThread, void)();
    setlocale(LC_CTYPE, host_locale);
    return 1;
}

static int ensure_interpreter(Instance *instance, const char *default_program, const char *resources) {
    const char *chosen = getenv(INTERPRETER_VARIABLE);
    int (*is_up)(void), succeeded;
    /* Each unzipped FMU has its own copy of this code. A stream's lock is one that all the copies share. */
    flockfile(stderr);
    is_up = PYTHON(int, Py_IsInitialized, void);
    succeeded = (is_up && is_up()) || start_interpreter(instance, chosen && *chosen ? chosen : default_program, resources);
    funlockfile(stderr);
    return succeeded;
}
