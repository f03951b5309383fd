//! The thread library's objects, under the names that the source gives them.

use super::{assert_says, case, flags, items, program, texts};
use crate::cross::{BIG, LITTLE};

#[test]
fn locks_are_members_and_list_the_lines_that_take_them() {
    for program in case("heap-locks.c") {
        let run = program.simsoc("--cores 4").succeeds();
        assert_eq!(texts(&run, "/locks", "name"), ["fixed.teller", "heap->teller"]);
        assert_eq!(run.count("/locks/0/taken_at/0/line"), 10);
        assert_eq!(run.count("/locks/0/allocated_at/line"), 18);
        assert_eq!(run.count("/locks/1/taken_at/0/line"), 11);
        assert_eq!(run.json["waited_for"][0]["name"], "phase");
        assert_eq!(run.count("/barriers/0/episodes"), 20);
        assert!(run.stderr.lines().nth(1).unwrap().ends_with("waiting at the barrier `phase`."));
        assert_eq!(program.simsoc("--cores 4 --engine reference").succeeds().json, run.json);
    }
}

#[test]
fn names_are_the_same_in_the_other_byte_order() {
    if BIG.installed("names_are_the_same_in_the_other_byte_order") {
        let program =
            BIG.compile("tests/cases/threads/heap-locks.c -O2 -gdwarf-4 -static -pthread");
        let run = program.simsoc("--cores 4").succeeds();
        assert_eq!(texts(&run, "/locks", "name"), ["fixed.teller", "heap->teller"]);
    }
}

#[test]
fn a_stripped_file_takes_the_same_cycles_and_is_told_what_it_lacks() {
    let Some(flags) = flags("heap-locks.c") else { return };
    let [whole, stripped] = ["", "-s"].map(|strip| {
        let words = format!("tests/cases/threads/heap-locks.c -O2 {flags} {strip}");
        LITTLE.compile(&words).simsoc("--cores 4").succeeds()
    });
    assert_eq!(whole.json["cores"], stripped.json["cores"]);
    assert!(!items(&stripped, "/locks").is_empty());
    assert_says(&stripped, "no symbols");
}

#[test]
fn a_falsely_shared_line_shows_who_writes_what() {
    for program in case("heap-false-sharing.c") {
        let run = program.simsoc("--cores 4").succeeds();
        assert_eq!(run.count("/lines/0/allocated_at/line"), 6);
        let first = run.count("/lines/0/uses/0/offset");
        for (index, used) in (0..4).zip(items(&run, "/lines/0/uses")) {
            assert_eq!(used["who"], format!("thread {}", index + 2));
            assert_eq!(used["name"], format!("tally[{index}]"));
            assert_eq!(used["offset"], first + 4 * index);
            assert_eq!(used["line"], 5);
        }
        assert_says(&run, "thread 5 writes `tally[3]` at");
    }
}

#[test]
fn the_words_inside_the_library_are_no_locks() {
    for program in case("condvar-as-lock.c") {
        let run = program.simsoc("--cores 4").succeeds();
        assert_eq!(texts(&run, "/locks", "name"), ["m"]);
        let mut waits = items(&run, "/waited_for").iter();
        assert!(waits.any(|wait| wait["cause"] == "condition" && wait["name"] == "freed"));
    }
    for program in case("phantom-lock.c") {
        assert!(items(&program.simsoc("--cores 4").succeeds(), "/locks").is_empty());
    }
}

#[test]
fn elements_locals_and_heap_objects_have_names() {
    let text = "#include <pthread.h>
        #include <semaphore.h>
        #include <stdlib.h>
        struct node { int key; pthread_mutex_t lock; } node[5];
        struct { pthread_spinlock_t spin[2][3]; sem_t room; } pool;
        static void take(pthread_mutex_t *m) { pthread_mutex_lock(m); pthread_mutex_unlock(m); }
        static void *work(void *given) {
            take(&node[3].lock); take(((void **)given)[0]); take(((void **)given)[1]);
            pthread_spin_lock(&pool.spin[1][2]); pthread_spin_unlock(&pool.spin[1][2]);
            sem_wait(&pool.room); sem_post(&pool.room);
            return 0;
        }
        int main(void) {
            pthread_mutex_t local = PTHREAD_MUTEX_INITIALIZER;
            void *both[] = { &local, calloc(1, sizeof local) };
            pthread_t t; sem_init(&pool.room, 0, 1); pthread_spin_init(&pool.spin[1][2], 0);
            pthread_create(&t, 0, work, both); work(both); pthread_join(t, 0);
        }";
    for program in program("a.c", text) {
        let run = program.simsoc("--cores 2").succeeds();
        let names = ["heap(a.c:15)", "main::local", "node[3].lock", "pool.spin[1][2]"];
        assert_eq!(texts(&run, "/locks", "name"), names);
        assert_eq!(texts(&run, "/semaphores", "name"), ["pool.room"]);
    }
}

#[test]
fn cpp_is_demangled_and_its_own_lines_are_shown() {
    let text = "#include <barrier>
        #include <mutex>
        #include <shared_mutex>
        #include <thread>
        namespace shop { struct Till { std::mutex guard; std::shared_mutex prices; int sum; } till; }
        std::barrier<> closing(2);
        void serve(int n) {
            for (int i = 0; i < n; i++) { std::lock_guard hold(shop::till.guard); shop::till.sum++; }
            { std::shared_lock hold(shop::till.prices); }
            closing.arrive_and_wait();
        }
        int main() { std::jthread other(serve, 500); serve(5); }";
    for program in program("a.cpp", text) {
        let run = program.simsoc("--cores 2 --check races").succeeds();
        assert_eq!(texts(&run, "/locks", "name"), ["shop::till.guard", "shop::till.prices"]);
        assert_eq!(run.json["waited_for"][0]["cause"], "barrier");
        assert_says(&run, "a.cpp:8");
    }
}
