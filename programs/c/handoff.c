/* The compiler reorders too. Core 0 works out a result and raises a flag; core 1 waits for the
   flag and prints the result. Run it on 2 cores, compiled with -O2 and each -DVERSION:

   1  The flag is a plain int. Nothing in the waiting loop changes it, so the compiler reads it
      once, and core 1 spins for ever.
   2  The flag is volatile, so the loop reads it each time. But the result is not, and the compiler
      raises the flag while the slow divisions are still under way: core 1 prints 0.
   3  Fences keep both the compiler and the core in order: core 1 prints 42.

   At -O0 all three print 42, which is how such bugs get past testing. `simsoc disasm` shows what
   the compiler did. */
#include "simsoc.h"

#ifndef VERSION
#define VERSION 3
#endif

/* A cache line each, so that one does not arrive with the other. */
#define OWN_LINE __attribute__((aligned(256)))

#if VERSION == 1
OWN_LINE int ready;
#else
OWN_LINE volatile int ready;
#endif
OWN_LINE int result;

#if VERSION == 3
#define KEEP_ORDER() fence()
#else
#define KEEP_ORDER()
#endif

__attribute__((noipa)) void produce(int n, int by) {
    result = n / by / by / by / by / by / by / by / by / by / by / by / by;
    KEEP_ORDER();
    ready = 1;
}

__attribute__((noipa)) int consume(void) {
    while (!ready) {}
    KEEP_ORDER();
    return *(volatile int *)&result;
}

int main(void) {
    if (core_count() < 2) {
        print_string("run this with --cores 2\n");
        return 2;
    }
    if (core_id() == 0) {
        while (cycle_count() < 2000) {} /* let core 1 start waiting */
        produce(42 << 12, 2);
    } else if (core_id() == 1) {
        int seen = consume();
        print_int(seen);
        print_char('\n');
        return seen != 42;
    }
    return 0;
}
