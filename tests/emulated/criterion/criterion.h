/* The part of Criterion that the suites use. Criterion itself starts each test by executing its own
 * file again, which fails under qemu-user unless the kernel is set up for it. */
#ifndef TESTS_CRITERION_H
#define TESTS_CRITERION_H

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

void add_test(const char *name, void (*run)(void));

#define Test(suite, name)                                                                          \
    static void suite##_##name(void);                                                              \
    __attribute__((constructor)) static void add_##suite##_##name(void) {                          \
        add_test(#suite "/" #name, suite##_##name);                                                \
    }                                                                                              \
    static void suite##_##name(void)

/* A message may follow the condition. */
#define cr_assert(...) CHECK(__VA_ARGS__, "")
#define cr_assert_eq(a, ...) CHECK_EQUAL(a, __VA_ARGS__, "")
#define cr_expect cr_assert
#define cr_expect_eq cr_assert_eq

#define CHECK_EQUAL(a, b, ...) CHECK((a) == (b), __VA_ARGS__)
#define CHECK(condition, ...) ((condition) ? (void)0 : fail_test(__FILE__, __LINE__, __VA_ARGS__))

_Noreturn void fail_test(const char *file, int line, const char *format, ...);

#endif
