/* Order: the thread may use the pointer before main has set it. */
#include "common.h"

int *config;
static void *user(void *a) { return (void *)(long)*config; }

int main(void) {
    static int value = 7;
    if (IS_FIXED) config = &value;
    pthread_t t = start(user, 0);
    if (!IS_FIXED) config = &value;
    join(t);
}
