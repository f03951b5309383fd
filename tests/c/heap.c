/* Threads that pass blocks to each other, print, and leave their stacks to later threads. */
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { THREADS = 4, WAVES = 4, ROUNDS = 14, SLOTS = 5, MAPPED = 200000 };

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t finished = PTHREAD_COND_INITIALIZER;
static pthread_rwlock_t table_lock = PTHREAD_RWLOCK_INITIALIZER;
static char *slots[SLOTS];
static int table, done;
static _Thread_local size_t own;

static char *exchange(int slot, char *block) {
    pthread_mutex_lock(&mutex);
    char *old = slots[slot];
    slots[slot] = block;
    pthread_mutex_unlock(&mutex);
    return old;
}

static void *work(void *argument) {
    int id = (intptr_t)argument;
    for (int round = 0; round < ROUNDS; round++) {
        /* A large block is a mapping of its own, whose addresses come round again. */
        size_t size = (round + id) % 4 == 0 ? MAPPED : 16 + 40 * round;
        char *block = realloc(calloc(1, size), size + 50);
        snprintf(block, 16, "%d", id);
        char *old = exchange(round % SLOTS, block);
        own += old ? strlen(old) : 0;
        free(old);

        if (round % 3) {
            pthread_rwlock_rdlock(&table_lock);
            own += table;
        } else {
            pthread_rwlock_wrlock(&table_lock);
            table++;
        }
        pthread_rwlock_unlock(&table_lock);
        if (round % 5 == 0) printf("%d", own > 0), putchar('\n');
    }
    pthread_mutex_lock(&mutex);
    done++;
    pthread_cond_signal(&finished);
    pthread_mutex_unlock(&mutex);
    return NULL;
}

int main(void) {
    for (int wave = 1; wave <= WAVES; wave++) {
        pthread_t threads[THREADS];
        for (intptr_t id = 0; id < THREADS; id++) pthread_create(&threads[id], NULL, work, (void *)id);
        for (int id = 0; id < THREADS; id++)
            wave % 2 ? pthread_join(threads[id], NULL) : pthread_detach(threads[id]);
        pthread_mutex_lock(&mutex);
        while (done < wave * THREADS) pthread_cond_wait(&finished, &mutex);
        pthread_mutex_unlock(&mutex);
    }
}
