/* Conjugate gradients for Poisson's equation on a square, with a band of rows for each thread.
   Each step has two sums and three barriers. The arguments give the threads and the rounds. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

enum { SIDE = 64, STEPS = 40, MOST_THREADS = 64 };

typedef double Grid[SIDE + 2][SIDE + 2];

static Grid solution, residual, direction, product;
static struct { _Alignas(64) double value; } shares[2][MOST_THREADS];
static pthread_barrier_t barrier;
static int threads, rounds;

/* Every thread adds the shares in the same order, so the result does not depend on timing. */
static double sum_of_all(int which, int self, double share) {
    double sum = 0;
    shares[which][self].value = share;
    pthread_barrier_wait(&barrier);
    for (int i = 0; i < threads; i++)
        sum += shares[which][i].value;
    return sum;
}

#define EACH_POINT for (int i = first; i < end; i++) for (int j = 1; j <= SIDE; j++)

static void solve(int self) {
    int first = 1 + SIDE * self / threads, end = 1 + SIDE * (self + 1) / threads;
    double norm = SIDE * SIDE;
    EACH_POINT {
        solution[i][j] = 0;
        residual[i][j] = direction[i][j] = 1;
    }
    for (int step = 0; step < STEPS; step++) {
        double curvature = 0, share = 0;
        pthread_barrier_wait(&barrier);
        EACH_POINT {
            product[i][j] = 4 * direction[i][j] - direction[i - 1][j] - direction[i + 1][j] -
                            direction[i][j - 1] - direction[i][j + 1];
            curvature += direction[i][j] * product[i][j];
        }
        double length = norm / sum_of_all(0, self, curvature);
        EACH_POINT {
            solution[i][j] += length * direction[i][j];
            residual[i][j] -= length * product[i][j];
            share += residual[i][j] * residual[i][j];
        }
        double next_norm = sum_of_all(1, self, share), kept = next_norm / norm;
        EACH_POINT direction[i][j] = residual[i][j] + kept * direction[i][j];
        norm = next_norm;
    }
}

static void *work(void *self) {
    for (int round = 0; round < rounds; round++)
        solve((int)(long)self);
    return NULL;
}

int main(int argc, char **argv) {
    pthread_t others[MOST_THREADS];
    threads = argc > 1 ? atoi(argv[1]) : 1;
    rounds = argc > 2 ? atoi(argv[2]) : 1;
    if (threads < 1 || threads > MOST_THREADS)
        return 2;
    pthread_barrier_init(&barrier, NULL, threads);
    for (long i = 1; i < threads; i++)
        pthread_create(&others[i], NULL, work, (void *)i);
    work(0);
    for (int i = 1; i < threads; i++)
        pthread_join(others[i], NULL);
    printf("%.17g\n", solution[SIDE / 2][SIDE / 2]);
    return 0;
}
