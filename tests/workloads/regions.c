/* A short kernel between long stretches that miss in every cache. */
#include <stdio.h>

#define WORDS (1 << 20)
int table[WORDS];

__attribute__((noinline)) int kernel(int words) {
    int sum = 0;
    for (int i = 0; i < words; i++) sum += table[i];
    return sum;
}

int main(void) {
    for (int round = 0; round < 24; round++)
        for (int i = 0; i < WORDS; i += 8) table[i] += round + i;
    int sum = kernel(1000);
    for (int round = 0; round < 8; round++)
        for (int i = 0; i < WORDS; i += 8) sum += table[i] ^ round;
    printf("%d\n", sum);
}
