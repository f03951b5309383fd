/* `if` for `while`: another consumer takes the item first. */
#include "common.h"

pthread_mutex_t m;
pthread_cond_t filled, emptied;
int items;
static void *consume(void *a) {
    for (int i = 0; i < 2; i++) {
        LOCK(m);
        if (items == 0) do pthread_cond_wait(&filled, &m); while (IS_FIXED && items == 0);
        assert(items == 1);
        items = 0;
        pthread_cond_signal(&emptied);
        UNLOCK(m);
    }
    return 0;
}
static void *produce(void *a) {
    for (int i = 0; i < 4; i++) {
        LOCK(m);
        while (items == 1) pthread_cond_wait(&emptied, &m);
        items = 1;
        pthread_cond_signal(&filled);
        UNLOCK(m);
    }
    return 0;
}

int main(void) {
    pthread_t p = start(produce, 0), a = start(consume, 0), b = start(consume, 0);
    join(p); join(a); join(b);
}
