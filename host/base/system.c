#include "system.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <time.h>
#include <unistd.h>

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

uint64_t rp_flush_denormals(void) {
    uint64_t mode = 0;
#if defined(__x86_64__)
    mode = _mm_getcsr();
    _mm_setcsr(0x9fc0); /* flush to zero, denormals are zero, round to nearest, no traps */
#elif defined(__aarch64__)
    __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
    rp_restore_denormals(mode | 1U << 24);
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

int rp_core_count(void) {
#ifdef __linux__
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        return CPU_COUNT(&allowed);
#endif
    const long online = sysconf(_SC_NPROCESSORS_ONLN);
    return (int)RP_MAX(online, 1);
}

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

void rp_parallel(int count, void (*work)(void *context, int worker), void *context) {
    task *others = count > 1 ? rp_alloc(count - 1, sizeof *others) : NULL;
    int started = 0;
    if (others) {
        sigset_t all; /* the application's signals stay with its own threads */
        sigset_t before;
        sigfillset(&all);
        pthread_sigmask(SIG_SETMASK, &all, &before);
        for (; started < count - 1; started++) {
            others[started] = (task){.work = work, .context = context, .worker = started + 1};
            if (pthread_create(&others[started].thread, NULL, run_task, &others[started]) != 0)
                break;
        }
        pthread_sigmask(SIG_SETMASK, &before, NULL);
    }
    run_task(&(task){.work = work, .context = context});
    for (int i = 0; i < started; i++)
        pthread_join(others[i].thread, NULL);
    rp_free(others);
}
