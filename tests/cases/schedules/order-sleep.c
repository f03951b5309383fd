/* Order: a sleep stands in for a join. */
#include "common.h"

pthread_mutex_t m;
int result;
static void *work(void *a) { LOCK(m); result = 42; UNLOCK(m); return 0; }

int main(void) {
    pthread_t t = start(work, 0);
    if (IS_FIXED) join(t); else usleep(10000);
    LOCK(m); assert(result == 42); UNLOCK(m);
}
