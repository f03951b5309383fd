/* Every kind of pthread synchronisation. What is printed does not depend on the schedule. */
#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { THREADS = 10, ROUNDS = 40, SLOTS = 2 };

pthread_mutex_t counter_mutex = PTHREAD_MUTEX_INITIALIZER;
pthread_spinlock_t counter_spinlock;
static int by_mutex, by_spinlock, by_semaphore, by_flag, by_writers, inits;
static atomic_int by_add, by_swap, serial_threads, published, freed_keys;
static atomic_uchar narrow[4];
static atomic_flag flag = ATOMIC_FLAG_INIT;
static sem_t semaphore;
static pthread_rwlock_t table_lock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_barrier_t barrier;
static pthread_once_t once = PTHREAD_ONCE_INIT;
static pthread_key_t key;
static _Thread_local int own = 100;
static int stage[THREADS], message;

static struct {
    pthread_mutex_t mutex;
    pthread_cond_t not_full, not_empty;
    int items[SLOTS], count;
} queue = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, PTHREAD_COND_INITIALIZER, {0}, 0};

static void put(int item) {
    pthread_mutex_lock(&queue.mutex);
    while (queue.count == SLOTS) pthread_cond_wait(&queue.not_full, &queue.mutex);
    queue.items[queue.count++] = item;
    pthread_cond_signal(&queue.not_empty);
    pthread_mutex_unlock(&queue.mutex);
}

static int take(void) {
    pthread_mutex_lock(&queue.mutex);
    while (queue.count == 0) pthread_cond_wait(&queue.not_empty, &queue.mutex);
    int item = queue.items[--queue.count];
    pthread_cond_broadcast(&queue.not_full);
    pthread_mutex_unlock(&queue.mutex);
    return item;
}

static void count_once(int id) {
    pthread_mutex_lock(&counter_mutex);
    by_mutex++;
    pthread_mutex_unlock(&counter_mutex);

    pthread_spin_lock(&counter_spinlock);
    by_spinlock++;
    pthread_spin_unlock(&counter_spinlock);

    sem_wait(&semaphore);
    by_semaphore++;
    sem_post(&semaphore);

    pthread_rwlock_wrlock(&table_lock);
    by_writers++;
    pthread_rwlock_unlock(&table_lock);

    while (atomic_flag_test_and_set_explicit(&flag, memory_order_acquire)) sched_yield();
    by_flag++;
    atomic_flag_clear_explicit(&flag, memory_order_release);

    atomic_fetch_add_explicit(&by_add, 1, memory_order_relaxed);
    narrow[id % 4]++;
    int seen = by_swap;
    while (!atomic_compare_exchange_weak(&by_swap, &seen, seen + 2)) {}
    own += id;
}

static void init(void) { inits++; }

static void free_key(void *block) {
    free(block);
    freed_keys++;
}

static void *work(void *argument) {
    int id = (intptr_t)argument, seen = 0;
    double harmonic = 0;
    pthread_once(&once, init);
    pthread_setspecific(key, malloc(100));
    pthread_barrier_wait(&barrier);
    for (int round = 1; round <= ROUNDS; round++) {
        harmonic += (double)id / round;
        count_once(id);
    }
    for (int phase = 1; phase <= 2; phase++) {
        stage[id] = phase * id;
        serial_threads += pthread_barrier_wait(&barrier) == PTHREAD_BARRIER_SERIAL_THREAD;
        seen += stage[(id + 1) % THREADS];
        pthread_barrier_wait(&barrier);
    }
    for (int item = 0; item < 3; item++) put(id * item);
    /* With one core, only the end of a time slice gets thread 0 past this. */
    if (id == 0)
        while (!atomic_load_explicit(&published, memory_order_acquire)) {}
    intptr_t result = own + seen + (int)(1000 * harmonic) + (id == 0 ? message : 0);
    if (id % 2) pthread_exit((void *)result);
    return (void *)result;
}

static void time_out(void) {
    struct timespec soon;
    clock_gettime(CLOCK_REALTIME, &soon);
    soon.tv_nsec += 100000;
    soon.tv_sec += soon.tv_nsec / 1000000000;
    soon.tv_nsec %= 1000000000;
    pthread_mutex_lock(&queue.mutex);
    printf("%d\n", pthread_cond_timedwait(&queue.not_empty, &queue.mutex, &soon) == ETIMEDOUT);
    pthread_mutex_unlock(&queue.mutex);
}

int main(void) {
    pthread_t threads[THREADS];
    pthread_spin_init(&counter_spinlock, PTHREAD_PROCESS_PRIVATE);
    pthread_barrier_init(&barrier, NULL, THREADS);
    pthread_key_create(&key, free_key);
    sem_init(&semaphore, 0, 1);
    for (intptr_t id = 0; id < THREADS; id++) pthread_create(&threads[id], NULL, work, (void *)id);

    int taken = 0;
    for (int item = 0; item < 3 * THREADS; item++) taken += take();
    time_out();
    message = 5000;
    atomic_store_explicit(&published, 1, memory_order_release);
    for (int id = 0; id < THREADS; id++) {
        void *result;
        pthread_join(threads[id], &result);
        printf("%d ", (int)(intptr_t)result);
    }
    printf("\n%d %d %d %d %d\n", by_mutex, by_spinlock, by_semaphore, by_writers, by_flag);
    printf("%d %d %d %d\n", by_add, by_swap, narrow[0], narrow[3]);
    printf("%d %d %d %d %d\n", taken, serial_threads, inits, freed_keys, own);
    return 9;
}
