#include "interrupts.h"

#include <signal.h>
#include <stdatomic.h>

static _Atomic(rephase_solver *) running;
static atomic_bool signalled;

static void on_signal(int number) {
    (void)number;
    signalled = true;
    rephase_solver_cancel(running);
}

void catch_interrupts(rephase_solver *solver) {
    /* A second signal ends the process at once. */
    const struct sigaction action = {.sa_handler = on_signal, .sa_flags = (int)SA_RESETHAND};
    running = solver;
    if (signalled) {
        rephase_solver_cancel(solver);
        return;
    }
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

bool interrupted(void) {
    return signalled;
}
