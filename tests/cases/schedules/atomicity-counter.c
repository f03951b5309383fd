/* Atomicity: an increment with no lock. */
#include "common.h"

pthread_mutex_t m;
volatile int count;
static void *add(void *a) {
    for (int i = 0; i < 3; i++) {
        if (IS_FIXED) LOCK(m);
        count++;
        if (IS_FIXED) UNLOCK(m);
    }
    return 0;
}

int main(void) {
    pthread_t a = start(add, 0), b = start(add, 0), c = start(add, 0);
    join(a); join(b); join(c);
    assert(count == 9);
}
