/* Lock order: every philosopher takes the left fork first. */
#include "common.h"

#define SEATS 3
pthread_mutex_t forks[SEATS];
static void *dine(void *seat) {
    long left = (long)seat, right = (left + 1) % SEATS;
    int swaps = IS_FIXED && right < left;
    for (int meal = 0; meal < 2; meal++) {
        LOCK(forks[swaps ? right : left]);
        LOCK(forks[swaps ? left : right]);
        UNLOCK(forks[left]);
        UNLOCK(forks[right]);
    }
    return 0;
}

int main(void) {
    pthread_t t[SEATS];
    for (long i = 0; i < SEATS; i++) t[i] = start(dine, i);
    for (int i = 0; i < SEATS; i++) join(t[i]);
}
