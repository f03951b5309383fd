/* Lost wake-up: a signal where all the waiters need a broadcast. */
#include "common.h"

pthread_mutex_t m;
pthread_cond_t c;
int go;
static void *runner(void *a) { LOCK(m); while (!go) pthread_cond_wait(&c, &m); UNLOCK(m); return 0; }

int main(void) {
    pthread_t a = start(runner, 0), b = start(runner, 0);
    LOCK(m);
    go = 1;
    if (IS_FIXED) pthread_cond_broadcast(&c); else pthread_cond_signal(&c);
    UNLOCK(m);
    join(a); join(b);
}
