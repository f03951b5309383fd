/* The machine, for bare-metal C: cores, atomics, lock memory, marks and the console. */
#ifndef SIMSOC_H
#define SIMSOC_H

#include <stddef.h>

/* Inlined even at -O0, so that each use has an address of its own in the report. */
#define SIMSOC_INLINE static inline __attribute__((always_inline, artificial))

/* ---- Cores ---- */

#define SIMSOC_HARDWARE(name, number)                          \
    SIMSOC_INLINE unsigned name(void) {                        \
        unsigned value;                                        \
        __asm__ volatile("rdhwr %0, $" #number : "=r"(value)); \
        return value;                                          \
    }

SIMSOC_HARDWARE(core_id, 0)     /* this core's number, from 0 */
SIMSOC_HARDWARE(core_count, 30) /* the number of cores */
SIMSOC_HARDWARE(cycle_count, 2) /* the low word of the cycle counter */

/* ---- Ordering ---- */

/* Keeps the compiler from moving loads and stores across this point. It emits no instruction. */
SIMSOC_INLINE void compiler_barrier(void) { __asm__ volatile("" ::: "memory"); }

/* Keeps the core from doing so too, under tso and pso. */
SIMSOC_INLINE void fence(void) { __asm__ volatile("sync" ::: "memory"); }

/* ---- Atomics. Each is a compiler barrier, and returns the word that was in memory. ---- */

/* GNU as does not know these four instructions, so they are encoded here with fixed registers:
   rt is $2 and base is $4. */
#define SIMSOC_ATOMIC(encoding, ...)                                                       \
    register int rt __asm__("$2") = value;                                                 \
    register volatile int *base __asm__("$4") = word;                                      \
    __asm__ volatile(".word " #encoding : "+r"(rt) : "r"(base), ##__VA_ARGS__ : "memory"); \
    return rt

/* Stores 1. */
SIMSOC_INLINE int test_and_set(volatile int *word) {
    int value = 1;
    SIMSOC_ATOMIC(0x70820010);
}

SIMSOC_INLINE int exchange(volatile int *word, int value) { SIMSOC_ATOMIC(0x70820011); }

SIMSOC_INLINE int fetch_and_add(volatile int *word, int value) { SIMSOC_ATOMIC(0x70820013); }

/* Stores `replacement` only if the word equals `value`. */
SIMSOC_INLINE int compare_and_swap(volatile int *word, int value, int replacement) {
    register int rd __asm__("$5") = replacement;
    SIMSOC_ATOMIC(0x70822812, "r"(rd));
}

SIMSOC_INLINE int load_linked(volatile int *word) {
    int value;
    __asm__ volatile("ll %0, 0(%1)" : "=r"(value) : "r"(word) : "memory");
    return value;
}

/* Returns 1 if it stored, and 0 if the reservation of load_linked was lost. */
SIMSOC_INLINE int store_conditional(volatile int *word, int value) {
    __asm__ volatile("sc %0, 0(%1)" : "+r"(value) : "r"(word) : "memory");
    return value;
}

/* ---- Transactional memory ---- */

/* Why a transaction aborted. A retry may help if the number is odd. */
enum {
    ABORT_CONFLICT = 1,
    ABORT_CAPACITY = 2,
    ABORT_INTERRUPT = 3,
    ABORT_CANCELLED = 4,
    ABORT_ILLEGAL = 6
};

/* Returns 0. After an abort it returns once more, with the cause, and all else is as it was. */
SIMSOC_INLINE int tstart(void) {
    register int rd __asm__("$2");
    __asm__ volatile(".word 0x70001018" : "=r"(rd) : : "memory");
    return rd;
}

SIMSOC_INLINE void tcommit(void) { __asm__ volatile(".word 0x70000019" ::: "memory"); }
SIMSOC_INLINE void tcancel(void) { __asm__ volatile(".word 0x7000001a" ::: "memory"); }

/* ---- Lock memory: 256 words. Reading one that is 0 takes it. ---- */

#define LOCK_MEMORY ((volatile int *)0xffff1000)

SIMSOC_INLINE void hardware_lock(int number) {
    while (LOCK_MEMORY[number] != 0) {}
    compiler_barrier();
}

SIMSOC_INLINE void hardware_unlock(int number) {
    fence();
    LOCK_MEMORY[number] = 0;
}

/* ---- Marks, for the locks and barriers that the report cannot find by itself. ---- */

/* A mark is a record in the .simsoc section. It names the register that holds the address, and a
   nop of its own, which no other path through the compiled code can lead to. */
#define SIMSOC_MARK(name, kind)                                          \
    SIMSOC_INLINE void name(const volatile void *object) {               \
        register const volatile void *address __asm__("$3") = object;    \
        __asm__ volatile(".set push\n.set noreorder\n1: nop\n.set pop\n" \
                         ".pushsection .simsoc, \"\", @progbits\n"       \
                         ".balign 4\n.word 1b, " #kind ", 3, 0, 0\n"     \
                         ".popsection"                                   \
                         :                                               \
                         : "r"(address)                                  \
                         : "memory");                                    \
    }

SIMSOC_MARK(mark_lock_request, 1)
SIMSOC_MARK(mark_lock_acquired, 2)
SIMSOC_MARK(mark_lock_release, 3)
SIMSOC_MARK(mark_barrier_arrive, 4)
SIMSOC_MARK(mark_barrier_leave, 5)

/* ---- The region: the part of the run that the report counts. ---- */

#define SIMSOC_REGION(name, kind)                                        \
    SIMSOC_INLINE void name(void) {                                      \
        __asm__ volatile(".set push\n.set noreorder\n1: nop\n.set pop\n" \
                         ".pushsection .simsoc, \"\", @progbits\n"       \
                         ".balign 4\n.word 1b, " #kind ", 0, 0, 0\n"     \
                         ".popsection"                                   \
                         :                                               \
                         :                                               \
                         : "memory");                                    \
    }

SIMSOC_REGION(mark_region_begin, 0x46)
SIMSOC_REGION(mark_region_end, 0x47)

/* ---- The console, and MARS's other system calls ---- */

SIMSOC_INLINE int mars_syscall(int number, int first, int second) {
    register int v0 __asm__("$2") = number;
    register int a0 __asm__("$4") = first;
    register int a1 __asm__("$5") = second;
    __asm__ volatile("syscall" : "+r"(v0), "+r"(a0), "+r"(a1) : : "memory");
    return v0;
}

SIMSOC_INLINE void print_int(int value) { mars_syscall(1, value, 0); }
SIMSOC_INLINE void print_hex(unsigned value) { mars_syscall(34, value, 0); }
SIMSOC_INLINE void print_char(char c) { mars_syscall(11, c, 0); }
SIMSOC_INLINE void print_string(const char *text) { mars_syscall(4, (int)text, 0); }

SIMSOC_INLINE void print_double(double value) {
    register int v0 __asm__("$2") = 3;
    register double f12 __asm__("$f12") = value;
    __asm__ volatile("syscall" : : "r"(v0), "f"(f12) : "memory");
}

SIMSOC_INLINE int read_int(void) { return mars_syscall(5, 0, 0); }
SIMSOC_INLINE int read_char(void) { return mars_syscall(12, 0, 0); }
SIMSOC_INLINE void read_line(char *buffer, int size) { mars_syscall(8, (int)buffer, size); }

/* Zeroed memory that is never given back, aligned for a double. */
SIMSOC_INLINE void *allocate(size_t bytes) { return (void *)mars_syscall(9, (bytes + 7) & -8, 0); }

/* Ends the run on all cores. */
SIMSOC_INLINE __attribute__((noreturn)) void exit_all(int status) {
    for (;;) mars_syscall(17, status, 0);
}

void *memset(void *to, int byte, size_t count);
void *memcpy(void *to, const void *from, size_t count);
void *memmove(void *to, const void *from, size_t count);
int memcmp(const void *left, const void *right, size_t count);

#endif
