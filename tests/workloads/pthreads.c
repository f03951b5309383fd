/* A thread a core: private work, a shared total under a mutex, and a barrier after each step. */
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

enum { STEPS = 200, WORDS = 1024, MOST_THREADS = 64 };

static pthread_mutex_t total_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_barrier_t step_done;
static unsigned total;

static void *work(void *seed) {
    unsigned words[WORDS], state = (unsigned)seed;
    for (int step = 0; step < STEPS; step++) {
        unsigned sum = 0;
        for (int i = 0; i < WORDS; i++)
            words[i] = state = state * 1664525 + 1013904223;
        for (int i = 0; i < WORDS; i++)
            sum += words[words[i] >> 22];
        pthread_mutex_lock(&total_lock);
        total += sum;
        pthread_mutex_unlock(&total_lock);
        pthread_barrier_wait(&step_done);
    }
    return NULL;
}

int main(void) {
    long count = sysconf(_SC_NPROCESSORS_ONLN);
    pthread_t threads[MOST_THREADS];
    if (count > MOST_THREADS)
        count = MOST_THREADS;
    pthread_barrier_init(&step_done, NULL, count);
    for (long i = 1; i < count; i++)
        pthread_create(&threads[i], NULL, work, (void *)i);
    work(NULL);
    for (long i = 1; i < count; i++)
        pthread_join(threads[i], NULL);
    printf("%u\n", total);
    return 0;
}
