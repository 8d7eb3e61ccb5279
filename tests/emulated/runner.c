/* Runs each test that matches `--filter PATTERN` in a process of its own, with a time limit. */
#include "criterion/criterion.h"

#include <fnmatch.h>
#include <stdarg.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_TESTS = 256 };

static struct test {
    const char *name;
    void (*run)(void);
} tests[MOST_TESTS];
static int count;

void add_test(const char *name, void (*run)(void)) {
    if (count == MOST_TESTS)
        abort();
    tests[count++] = (struct test){name, run};
}

void fail_test(const char *file, int line, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    fprintf(stderr, "%s:%d: failed. ", file, line);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    _exit(1);
}

static int passes(const struct test *test) {
    int status = 1;
    const pid_t child = fork();
    if (child == 0) {
        alarm(TEST_SECONDS);
        test->run();
        _exit(0);
    }
    return child > 0 && waitpid(child, &status, 0) == child && status == 0;
}

int main(int argc, char **argv) {
    const char *pattern = argc == 3 && strcmp(argv[1], "--filter") == 0 ? argv[2] : "*";
    int run = 0;
    int failed = 0;
    for (const struct test *test = tests; test < tests + count; test++) {
        if (fnmatch(pattern, test->name, FNM_EXTMATCH) != 0)
            continue;
        const int passed = passes(test);
        fprintf(stderr, "%s %s\n", passed ? "passed" : "FAILED", test->name);
        run++;
        failed += !passed;
    }
    return failed || !run;
}
