/* Start-up code for bare-metal C. Every core comes here with its own stack, and calls main. */
#include "simsoc.h"

/* The o32 convention wants $sp to be a multiple of 8, with 16 bytes above it for the callee.
   A core whose main returns 0 halts; any other value ends the whole run with that status. */
__asm__(".text\n"
        ".globl __start\n"
        ".type __start, @function\n"
        "__start:\n"
        "    addiu $sp, $sp, -16\n"
        "    li    $t0, -8\n"
        "    and   $sp, $sp, $t0\n"
        "    jal   main\n"
        "    move  $a0, $v0\n"
        "    li    $v0, 10\n"
        "    beqz  $a0, 1f\n"
        "    li    $v0, 17\n"
        "1:  syscall\n"
        ".size __start, . - __start\n");

/* The compiler calls these four by itself, to copy and clear structures. They are weak so that a
   program can bring its own, and their loops must not be turned into calls to themselves. */
#define BUILT_IN __attribute__((weak, optimize("no-tree-loop-distribute-patterns")))

BUILT_IN void *memset(void *to, int byte, size_t count) {
    for (size_t i = 0; i < count; i++) ((char *)to)[i] = byte;
    return to;
}

BUILT_IN void *memcpy(void *to, const void *from, size_t count) {
    for (size_t i = 0; i < count; i++) ((char *)to)[i] = ((const char *)from)[i];
    return to;
}

BUILT_IN void *memmove(void *to, const void *from, size_t count) {
    if (to < from)
        for (size_t i = 0; i < count; i++) ((char *)to)[i] = ((const char *)from)[i];
    else
        while (count--) ((char *)to)[count] = ((const char *)from)[count];
    return to;
}

BUILT_IN int memcmp(const void *left, const void *right, size_t count) {
    const unsigned char *a = left, *b = right;
    for (size_t i = 0; i < count; i++)
        if (a[i] != b[i]) return a[i] - b[i];
    return 0;
}
