/* Lost wake-up: a signal that comes before the wait is gone. */
#include "common.h"

pthread_mutex_t m;
pthread_cond_t c;
int done;
static void *child(void *a) { LOCK(m); done = 1; pthread_cond_signal(&c); UNLOCK(m); return 0; }

int main(void) {
    pthread_t t = start(child, 0);
    LOCK(m);
    if (IS_FIXED) while (!done) pthread_cond_wait(&c, &m); else pthread_cond_wait(&c, &m);
    UNLOCK(m);
    join(t);
}
