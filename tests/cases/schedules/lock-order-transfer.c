/* Lock order: each transfer locks its own account first. */
#include "common.h"

struct account { pthread_mutex_t lock; int balance; } accounts[2];
static void *transfer(void *from) {
    long first = IS_FIXED ? 0 : (long)from;
    LOCK(accounts[first].lock);
    LOCK(accounts[1 - first].lock);
    accounts[(long)from].balance--;
    accounts[1 - (long)from].balance++;
    UNLOCK(accounts[0].lock);
    UNLOCK(accounts[1].lock);
    return 0;
}

int main(void) {
    pthread_t a = start(transfer, 0), b = start(transfer, 1);
    join(a); join(b);
}
