/* Floating point that always hits: y += k * x on 4 KiB of doubles. The argument gives the rounds. */
#include <stdio.h>
#include <stdlib.h>

enum { LENGTH = 256 };

static double x[LENGTH], y[LENGTH];

__attribute__((noinline)) static void add_scaled(double k) {
    for (int i = 0; i < LENGTH; i++)
        y[i] += k * x[i];
}

int main(int argc, char **argv) {
    int rounds = argc > 1 ? atoi(argv[1]) : 100;
    for (int i = 0; i < LENGTH; i++)
        x[i] = 1.0 / (i + 1);
    for (int round = 0; round < rounds; round++)
        add_scaled(round * 0.1);
    printf("%.17g\n", y[LENGTH - 1]);
    return 0;
}
