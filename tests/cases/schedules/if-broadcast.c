/* `if` for `while`: a broadcast wakes two for one seat. */
#include "common.h"

pthread_mutex_t m;
pthread_cond_t freed;
int seated;
static void *guest(void *a) {
    LOCK(m);
    if (seated) do pthread_cond_wait(&freed, &m); while (IS_FIXED && seated);
    assert(++seated == 1);
    UNLOCK(m);
    LOCK(m); seated--; pthread_cond_broadcast(&freed); UNLOCK(m);
    return 0;
}

int main(void) {
    pthread_t a = start(guest, 0), b = start(guest, 0), c = start(guest, 0);
    join(a); join(b); join(c);
}
