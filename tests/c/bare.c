/* Everything in simsoc.h that the example programs leave out. */
#include "simsoc.h"

volatile int word = 5, linked, arrived;
volatile long long large = 12345678901234;
int by_hardware;
struct block { char text[100]; } original = {"copied"};

int main(int argc, char **argv) {
    for (int round = 0; round < 10; round++) {
        hardware_lock(3);
        by_hardware++;
        hardware_unlock(3);
        while (!store_conditional(&linked, load_linked(&linked) + 1)) {}
    }
    mark_barrier_arrive(&arrived);
    fetch_and_add(&arrived, 1);
    while (arrived < (int)core_count()) {}
    mark_barrier_leave(&arrived);
    if (core_id() != 0) return 0;

    print_string(argv[argc - 1]);
    print_int(by_hardware + linked);
    print_char(' ');
    print_int(exchange(&word, 6));
    print_int(compare_and_swap(&word, 0, 7));
    print_int(compare_and_swap(&word, 6, 8));
    print_int(word);
    print_char(' ');
    print_int(large / 1000000);
    print_char(' ');
    print_double(read_int() / 4.0);
    print_hex(read_char());

    struct block *copy = allocate(sizeof *copy);
    *copy = original;
    memmove(copy->text + 1, copy->text, 6);
    read_line(copy->text + 7, 10);
    print_string(copy->text);
    exit_all(memcmp(copy, &original, 2) < 0 ? 11 : 12);
}
