/* POSIX clocks and threads, and the floating-point control registers of x86-64 and AArch64. */
#include "system.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <time.h>
#include <unistd.h>

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

/* x86-64's whole MXCSR: flush results to zero, read denormals as zero, round to nearest, and mask
 * all exceptions. */
#define MXCSR_FLUSHING 0x9fc0

/* The flush-to-zero bit of AArch64's FPCR. */
#define FPCR_FLUSH_BIT (1U << 24)

uint64_t rp_flush_denormals(void) {
    uint64_t mode = 0;
#if defined(__x86_64__)
    mode = _mm_getcsr();
    _mm_setcsr(MXCSR_FLUSHING);
#elif defined(__aarch64__)
    __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
    rp_restore_denormals(mode | FPCR_FLUSH_BIT);
#endif
    return mode;
}

void rp_restore_denormals(uint64_t mode) {
#if defined(__x86_64__)
    _mm_setcsr((unsigned)mode);
#elif defined(__aarch64__)
    __asm__ volatile("msr fpcr, %0" : : "r"(mode));
#else
    (void)mode;
#endif
}

static double seconds_of(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

double rp_now(void) {
    return seconds_of(CLOCK_MONOTONIC);
}

double rp_thread_seconds(void) {
    return seconds_of(CLOCK_THREAD_CPUTIME_ID);
}

void rp_wait_for_signal(pthread_cond_t *condition, pthread_mutex_t *mutex, double seconds) {
    const int64_t per_second = 1000000000;
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    const int64_t nanoseconds = until.tv_nsec + (int64_t)(seconds * (double)per_second);
    until.tv_sec += nanoseconds / per_second;
    until.tv_nsec = nanoseconds % per_second;
    pthread_cond_timedwait(condition, mutex, &until);
}

int rp_core_count(void) {
#ifdef __linux__
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        return CPU_COUNT(&allowed);
#endif
    const long online = sysconf(_SC_NPROCESSORS_ONLN);
    return (int)RP_MAX(online, 1);
}

/* One worker's call in rp_parallel. */
typedef struct task {
    pthread_t thread;
    void (*work)(void *context, int worker);
    void *context;
    int worker;
} task;

static void *run_task(void *argument) {
    const task *t = argument;
    const uint64_t mode = rp_flush_denormals();
    t->work(t->context, t->worker);
    rp_restore_denormals(mode);
    return NULL;
}

/* Starts threads with the work of `own`, as workers 1 to `count`, until one fails to start.
 * Returns how many started. */
static int start_threads(task *tasks, int count, const task *own) {
    /* A thread inherits its signal mask. With all blocked in ours, the application's signals go to
     * its own threads. */
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int started = 0;
    for (; started < count; started++) {
        tasks[started] = *own;
        tasks[started].worker = started + 1;
        if (pthread_create(&tasks[started].thread, NULL, run_task, &tasks[started]) != 0)
            break;
    }
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return started;
}

void rp_parallel(int count, void (*work)(void *context, int worker), void *context) {
    task own = {.work = work, .context = context, .worker = 0};
    task *others = count > 1 ? rp_alloc(count - 1, sizeof *others) : NULL;
    const int started = others ? start_threads(others, count - 1, &own) : 0;
    run_task(&own);
    for (int i = 0; i < started; i++)
        pthread_join(others[i].thread, NULL);
    rp_free(others);
}
