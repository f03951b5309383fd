/* Lock order: the consumer waits for an item while it holds the mutex. */
#include "common.h"

sem_t full;
pthread_mutex_t m;
int items;
static void *produce(void *a) { LOCK(m); items++; UNLOCK(m); sem_post(&full); return 0; }
static void *consume(void *a) {
    if (IS_FIXED) sem_wait(&full);
    LOCK(m);
    if (!IS_FIXED) sem_wait(&full);
    items--;
    UNLOCK(m);
    return 0;
}

int main(void) {
    sem_init(&full, 0, 0);
    pthread_t p = start(produce, 0), c = start(consume, 0);
    join(p); join(c);
}
