# A bug: priority inversion. -D FIX=1 cures it by priority inheritance.
#
# Low holds a mutex, and High blocks on it. That much is unavoidable, and short. But
# then Medium, which needs no mutex, takes the core from Low. Now High waits for all of
# Medium's work, however long. With inheritance, Low has High's priority until it unlocks.
#
# Try: simsoc run example:bugs/inversion
#      simsoc run example:bugs/inversion -D FIX=1
# Compare the mutex's longest wait. Then raise WORK in both.

        .eqv FIX     0
        .eqv HOLD    500            # turns of Low's work under the mutex
        .eqv WORK    20000          # turns of Medium's work
        .eqv CPUS    1              # however many cores the machine has
        .eqv INHERIT FIX

        .include "../include/kernel.inc"
        .include "../include/mutex.inc"

        .data
        .align 6
mutex:  .word 0, 0
medium_done: .word 0
inverted: .word 0
        .sync_data medium_done, 4
        coroutines(medium_task, 1)
        coroutines(high_task, 1)

        .macro call(%function, %object)
        la    $a0, %object
        jal   %function
        .end_macro

        .macro create(%task, %function, %priority)
        la    $a1, %function
        li    $a3, %priority
        call(task_create, %task)
        .end_macro

        .text
high:   enter
        print_text("High wants the mutex\n")
        call(mutex_lock, mutex)
        print_text("High has the mutex\n")
        lw    $t0, medium_done
        sw    $t0, inverted
        call(mutex_unlock, mutex)
        return

medium: print_text("Medium starts its work\n")
        delay(WORK)
        print_text("Medium has finished\n")
        li    $t0, 1
        sw    $t0, medium_done
        jr    $ra

main:   enter                       # Low
        call(mutex_lock, mutex)
        print_text("Low has the mutex\n")
        create(high_task, high, 3)
        create(medium_task, medium, 2)
        delay(HOLD)
        print_text("Low gives up the mutex\n")
        call(mutex_unlock, mutex)

        call(task_join, high_task)
        call(task_join, medium_task)
        lw    $t0, inverted
        beqz  $t0, right
        fail("High had to wait for Medium\n")
right:  return
