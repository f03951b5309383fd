/* Order: main tears the queue down while the worker may still need it. */
#include "common.h"

struct queue { int length; } *queue;
pthread_mutex_t m;
static void *work(void *a) { LOCK(m); queue->length++; UNLOCK(m); return 0; }

int main(void) {
    queue = calloc(1, sizeof *queue);
    pthread_t t = start(work, 0);
    if (IS_FIXED) join(t);
    LOCK(m); free(queue); queue = 0; UNLOCK(m);
    if (!IS_FIXED) join(t);
}
