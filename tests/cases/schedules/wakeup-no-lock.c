/* Lost wake-up: the signal falls between the test and the wait. */
#include "common.h"

pthread_mutex_t m;
pthread_cond_t c;
int done;
static void *child(void *a) {
    if (IS_FIXED) LOCK(m);
    done = 1;
    pthread_cond_signal(&c);
    if (IS_FIXED) UNLOCK(m);
    return 0;
}

int main(void) {
    pthread_t t = start(child, 0);
    LOCK(m); while (!done) pthread_cond_wait(&c, &m); UNLOCK(m);
    join(t);
}
