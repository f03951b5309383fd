/* One thread's tour of the C library. Everything printed must be the same as under qemu. */
#include <complex.h>
#include <fenv.h>
#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct __attribute__((packed)) record {
    char tag;
    uint32_t id;
    uint16_t count;
    double weight;
    int64_t total;
    unsigned low : 3, high : 11;
};

static volatile double one = 1, three = 3, zero = 0;
static jmp_buf escape;

static void floats(void) {
    printf("%f %e %g %a %.20f\n", one / three, 6.02e23, 1e-5, 0.1, 0.1f);
    printf("%g %g %g %g %d\n", DBL_MAX, DBL_TRUE_MIN, one / zero, -zero, isnan(zero / zero) != 0);
    printf("%lld %u %g %g\n", (long long)(-1e15 * one), (unsigned)(4e9 * one),
           (double)(UINT64_MAX / (uint64_t)three), strtod("1.25e-3", NULL));
    for (double x = one / 8; x < 1000; x *= 7.7)
        printf("%a %a %a %a %a %a %a %a %a\n", sin(x), tan(x), exp(x), log(x), pow(x, 2.5), sqrt(x),
               atan2(x, 3), fmod(x, 0.3), cosf(x) + cbrtf(x));
    printf("%g %g %ld %g %g\n", floor(-2.5 * one), ceil(2.5 * one), lround(2.5 * one),
           fma(three, three, one), cabs(csqrt(-4 * one + I * three)));

    static const int modes[] = {FE_DOWNWARD, FE_UPWARD, FE_TOWARDZERO, FE_TONEAREST};
    for (int i = 0; i < 4; i++) {
        fesetround(modes[i]);
        feclearexcept(FE_ALL_EXCEPT);
        volatile double third = one / three;
        printf("%a %g %x\n", third, rint(-1.5 * one), fetestexcept(FE_ALL_EXCEPT));
    }
}

static int ascending(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

static void heap(void) {
    enum { COUNT = 500 };
    int *numbers = malloc(COUNT * sizeof *numbers);
    srand(7);
    for (int i = 0; i < COUNT; i++) numbers[i] = rand() % 10000;
    qsort(numbers, COUNT, sizeof *numbers, ascending);
    printf("%d %d %d\n", numbers[0], numbers[COUNT / 2], numbers[COUNT - 1]);

    /* Large blocks come from mmap, and grow by mremap. */
    for (size_t size = 1 << 18; size <= 1 << 21; size *= 2) numbers = realloc(numbers, size);
    char *cleared = calloc(1 << 20, 3);
    printf("%d %d\n", numbers[COUNT - 2], cleared[2000000]);
    free(numbers);
    free(cleared);

    /* Small ones move the break up, and down again. */
    char *blocks[40];
    for (int i = 0; i < 40; i++) sprintf(blocks[i] = malloc(30000), "block %d", i);
    puts(blocks[39]);
    for (int i = 40; i--;) free(blocks[i]);
}

static void descend(int depth) {
    if (depth > 0) descend(depth - 1);
    if (one) longjmp(escape, 42);
}

static double sum(int count, ...) {
    va_list list;
    double total = 0;
    va_start(list, count);
    while (count--) {
        total += va_arg(list, int);
        total += va_arg(list, double);
    }
    va_end(list);
    return total;
}

static void packed(void) {
    static volatile struct record records[3];
    for (int i = 0; i < 3; i++) {
        records[i].tag = 'a' + i;
        records[i].id = 0x11223344u * (i + 1);
        records[i].count = 0xfedc - i;
        records[i].weight = i / three;
        records[i].total = -0x123456789abll * i;
        records[i].low = i;
        records[i].high = 2000 + i;
    }
    for (size_t i = 0; i < sizeof records; i++) printf("%02x", ((volatile uint8_t *)records)[i]);
    printf("\n%x %x %g %" PRId64 "\n", records[1].id, records[2].count, records[1].weight,
           records[2].total / 1000);
}

static void farewell(void) { puts("at exit"); }

int main(int argc, char **argv) {
    atexit(farewell);
    for (int i = 1; i < argc; i++) puts(argv[i]);
    int whole;
    double real;
    char word[16];
    while (scanf("%d %lf %15s", &whole, &real, word) == 3) printf("%d %g %s\n", whole, real, word);
    floats();
    heap();
    packed();
    printf("%g\n", sum(3, 1, 0.5, 2, 0.25, 3, 0.125));
    if (setjmp(escape) != 42) descend(20);
    return 7;
}
