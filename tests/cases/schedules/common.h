/* Each program here has one classic bug, which -DFIXED mends. */
#include <assert.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#ifdef FIXED
#define IS_FIXED 1
#else
#define IS_FIXED 0
#endif

#define LOCK(m) pthread_mutex_lock(&(m))
#define UNLOCK(m) pthread_mutex_unlock(&(m))

static inline pthread_t start(void *(*function)(void *), long argument) {
    pthread_t thread;
    pthread_create(&thread, 0, function, (void *)argument);
    return thread;
}

static inline void join(pthread_t thread) { pthread_join(thread, 0); }
