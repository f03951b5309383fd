/* Atomicity: a pointer is cleared between its test and its use. */
#include "common.h"

pthread_mutex_t m;
int text = 1, *volatile info = &text;
static void *print(void *a) {
    if (IS_FIXED) LOCK(m);
    long seen = info ? *info : 0;
    if (IS_FIXED) UNLOCK(m);
    return (void *)seen;
}
static void *clear(void *a) { LOCK(m); info = 0; UNLOCK(m); return 0; }

int main(void) {
    pthread_t a = start(print, 0), b = start(clear, 0);
    join(a); join(b);
}
