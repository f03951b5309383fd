/* Atomicity: the test and the withdrawal are in two critical sections. */
#include "common.h"

pthread_mutex_t m;
int balance = 100;
static void *withdraw(void *a) {
    LOCK(m);
    int enough = balance >= 70;
    if (!IS_FIXED) { UNLOCK(m); LOCK(m); }
    if (enough) balance -= 70;
    UNLOCK(m);
    return 0;
}

int main(void) {
    pthread_t a = start(withdraw, 0), b = start(withdraw, 0);
    join(a); join(b);
    return balance < 0;
}
