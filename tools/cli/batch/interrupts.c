/* The handler touches only two atomics and rephase_solver_cancel, which is safe in a handler and
 * takes NULL. */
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
    /* SA_RESETHAND gives the signal its default action back once it has been handled. */
    const struct sigaction action = {.sa_handler = on_signal, .sa_flags = (int)SA_RESETHAND};
    /* In this order, a signal is either seen below or finds the solver in the handler. */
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
