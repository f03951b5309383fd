/* Every core counts under two locks, and the last one to finish checks the totals.

   The report finds the test-and-set lock by itself. The ticket lock uses two words, so marks say
   where it is asked for, taken and given back. */
#include "simsoc.h"

enum { ROUNDS = 100 };

volatile int spinlock;
struct { volatile int next, serving; } tickets;
int by_spinlock, by_ticket;
volatile int finished;

static void count_under_spinlock(void) {
    while (test_and_set(&spinlock) != 0) {}
    by_spinlock++;
    fence(); /* the count must be visible before the lock is */
    spinlock = 0;
}

static void count_under_ticket_lock(void) {
    mark_lock_request(&tickets);
    int ticket = fetch_and_add(&tickets.next, 1);
    while (tickets.serving != ticket) {}
    mark_lock_acquired(&tickets);
    by_ticket++;
    fence();
    mark_lock_release(&tickets);
    tickets.serving = ticket + 1;
}

int main(void) {
    for (int round = 0; round < ROUNDS; round++) {
        count_under_spinlock();
        count_under_ticket_lock();
    }
    int cores = core_count();
    if (fetch_and_add(&finished, 1) < cores - 1) return 0;

    print_int(by_spinlock);
    print_char(' ');
    print_int(by_ticket);
    print_char('\n');
    return by_spinlock != ROUNDS * cores || by_ticket != ROUNDS * cores;
}
