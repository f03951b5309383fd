/* Atomicity: a lock made of an atomic load and an atomic store. */
#include "common.h"

atomic_int taken, inside;
static void *enter(void *a) {
    if (IS_FIXED) {
        while (atomic_exchange(&taken, 1)) {}
    } else {
        while (atomic_load(&taken)) {}
        atomic_store(&taken, 1);
    }
    assert(atomic_fetch_add(&inside, 1) == 0);
    atomic_fetch_sub(&inside, 1);
    atomic_store(&taken, 0);
    return 0;
}

int main(void) {
    pthread_t a = start(enter, 0), b = start(enter, 0);
    join(a); join(b);
}
