//! Static Linux programs, most of them against qemu.

use crate::cross::{BIG, Executable, LITTLE};
use crate::support::Finished;

const FLAGS: &str = "-g -static -pthread";

/// Compiles `tests/c/NAME.c` in both byte orders at both levels, and compares it on each machine.
fn compare(name: &str, machines: &[String], also: impl Fn(&Finished)) {
    let (args, input) = ("one two", "12 3.5 word\n-4\n1e3 last");
    for (target, level) in [(LITTLE, "-O0"), (LITTLE, "-O2"), (BIG, "-O0"), (BIG, "-O2")] {
        if !target.installed("Linux programs") {
            return;
        }
        let program = target.compile(&format!("{FLAGS} {level} tests/c/{name}.c -lm"));
        let expected = program.qemu(args, input);
        for machine in machines {
            let run = program.simsoc(machine).args("--quiet --max-cycles 1000000000 --").args(args);
            let run = run.stdin(input).exits(expected.status.code().unwrap());
            assert_eq!(
                run.stdout,
                String::from_utf8_lossy(&expected.stdout),
                "{target:?} {level} {machine}"
            );
            assert_eq!(run.stderr, "", "{target:?} {level} {machine}");
            also(&run);
        }
    }
}

fn machine(cores: u32, model: &str) -> String {
    format!("--cores {cores} --set core.memory_model={model}")
}

fn compile(body: &str) -> Option<Executable> {
    let headers = "assert errno pthread sched signal stdio stdlib sys/mman sys/random time unistd";
    let includes: String =
        headers.split(' ').map(|name| format!("#include <{name}.h>\n")).collect();
    let text = format!("#define _GNU_SOURCE\n{includes}#line 1\n{body}");
    LITTLE
        .installed("Linux programs")
        .then(|| LITTLE.compile_text("test.c", &text, &format!("{FLAGS} -O1")))
}

#[test]
fn the_c_library_works_as_under_qemu() {
    compare("library", &[machine(1, "sc"), machine(2, "tso"), machine(8, "pso")], |_| {});
}

#[test]
fn files_mappings_clocks_and_signals_work_as_under_qemu() {
    compare("system", &[machine(1, "pso"), machine(2, "tso"), machine(8, "sc")], |_| {});
}

#[test]
fn threads_work_as_under_qemu_and_their_locks_are_reported() {
    let models = |cores| ["sc", "tso", "pso"].map(|model| machine(cores, model));
    let mut machines = [1, 2, 8].map(models).concat();
    machines.push("--cores 16".into());
    machines.push("--cores 3 --set system.time_slice=1000 --set atomics.llsc=cache".into());
    compare("threads", &machines, |run| {
        for name in ["counter_mutex", "counter_spinlock"] {
            let locks = run.json["locks"].as_array().unwrap();
            let lock = locks.iter().find(|lock| lock["name"] == name);
            let lock = lock.unwrap_or_else(|| panic!("{}: no {name} in {locks:#?}", run.line));
            assert_eq!(lock["acquisitions"], 400, "{}: {name}", run.line);
        }
    });
}

#[test]
fn both_engines_blame_the_same_place_for_a_handler_that_is_no_code() {
    let body =
        "int main() { signal(SIGUSR1, (void *)8); for (int n = 99;; n--) raise(n ? 0 : SIGUSR1); }";
    let Some(program) = compile(body) else { return };
    let [fast, reference] = ["fast", "reference"].map(|engine| {
        program.simsoc(&format!("--engine {engine}")).fails(3, "jump to 0x00000008").stderr
    });
    assert_eq!(fast, reference);
}

#[test]
fn both_engines_schedule_threads_alike() {
    if !LITTLE.installed("Linux programs") {
        return;
    }
    for (name, options) in
        [("threads", "--cores 4 --set system.time_slice=3000"), ("system", "--cores 3")]
    {
        let program = LITTLE.compile(&format!("{FLAGS} -O2 tests/c/{name}.c"));
        let [fast, reference] = ["fast", "reference"]
            .map(|engine| program.simsoc(options).args("--engine").arg(engine).output());
        assert_eq!(fast.json["outcome"], "exited");
        assert_eq!(fast.json, reference.json, "{name}");
    }
}

/// What musl does, with no note and no symbols: it sets a thread pointer and asks for its id.
#[test]
fn a_stripped_program_with_another_c_library_is_a_linux_program() {
    if !LITTLE.installed("Linux programs") {
        return;
    }
    let text = ".globl __start\n__start: li $v0, 4283\n syscall\n li $v0, 4222\n syscall
        addiu $a0, $v0, 41\n li $v0, 4246\n syscall\n";
    LITTLE.compile_text("a.s", text, "-static -nostdlib -s").simsoc("").exits(42);
}

#[test]
fn threads_take_free_cores_and_can_be_pinned() {
    let Some(program) = compile(
        r#"
        void *report(void *unused) {
            int core = sched_getcpu();
            for (volatile int i = 0; i < 5000; i++) {}
            return (void *)core;
        }
        int main(void) {
            pthread_t threads[3];
            void *core;
            for (int i = 0; i < 3; i++) pthread_create(&threads[i], 0, report, 0);
            for (int i = 0; i < 3; i++) pthread_join(threads[i], &core), printf("%d ", (int)core);
            cpu_set_t set;
            sched_getaffinity(0, sizeof set, &set);
            printf("%ld %d ", sysconf(_SC_NPROCESSORS_ONLN), CPU_COUNT(&set));
            CPU_ZERO(&set);
            printf("%d ", sched_setaffinity(0, sizeof set, &set));
            CPU_SET(37, &set);
            sched_setaffinity(0, sizeof set, &set);
            printf("%d", sched_getcpu());
        }"#,
    ) else {
        return;
    };
    assert_eq!(program.simsoc("--cores 40").succeeds().stdout, "1 2 3 40 40 -1 37");
}

#[test]
fn time_is_simulated_and_randomness_follows_the_seed() {
    let Some(program) = compile(
        r#"int main(void) {
            unsigned number;
            sleep(3);
            getrandom(&number, sizeof number, 0);
            printf("%ld %d %u", time(0), clock() < CLOCKS_PER_SEC / 100, number);
        }"#,
    ) else {
        return;
    };
    let [first, again, other] =
        [1, 1, 2].map(|seed| program.simsoc(&format!("--seed {seed}")).succeeds());
    assert!(first.stdout.starts_with("1704067203 1 "), "{}", first.stdout);
    assert!((300_000_000..301_000_000).contains(&first.count("/cycles")));
    assert_eq!(first.stdout, again.stdout);
    assert_ne!(first.stdout, other.stdout);
}

#[test]
fn each_way_of_going_wrong_is_named() {
    let Some(program) = compile(
        r#"pthread_mutex_t gate = PTHREAD_MUTEX_INITIALIZER;
        void *enter(void *unused) { return (void *)pthread_mutex_lock(&gate); }
        int depth(volatile int n) { return n < 0 ? 0 : depth(n + 1) + 1; }
        void *overflow(void *unused) { return (void *)depth(0); }
        void check(int n) { assert(n == 0); }
        int main(int argc, char **argv) {
            pthread_t thread;
            volatile char *page = mmap(0, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
            *page = 1;
            switch (argv[1][0]) {
            case 'e': return syscall(4999) + syscall(4999) + fork() == -3 && errno == ENOSYS ? 0 : 1;
            case 'm': return malloc(2 << 20) != 0;
            case 'd': enter(0); pthread_create(&thread, 0, enter, 0); return pthread_join(thread, 0);
            case 's': pthread_create(&thread, 0, overflow, 0); return pthread_join(thread, 0);
            case 'a': check(argc); return 0;
            case 'u': munmap((void *)page, 4096); return *page;
            case 'r': mprotect((void *)page, 4096, PROT_READ); return *page = 2;
            }
        }"#,
    ) else {
        return;
    };
    let run = |case: &str| {
        let options = "--quiet --cores 2 --set memory.limit=1MiB --set memory.stack=256KiB --";
        program.simsoc(options).arg(case)
    };
    let warnings = run("enosys").succeeds().stderr;
    assert_eq!(warnings.matches("4999").count(), 1, "{warnings}");
    assert_eq!(warnings.matches("ENOSYS").count(), 2, "{warnings}");
    run("memory").fails(0, "memory.limit");
    let stuck = run("deadlock").exits(4).stderr.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(stuck.contains("thread 1 is blocked in"), "{stuck}");
    assert!(
        stuck.contains("thread 2 is blocked on `gate` in pthread_mutex_lock, called from enter at"),
        "{stuck}"
    );
    run("stack").fails(3, "stack overflow");
    run("unmapped").fails(3, "load at unmapped address");
    run("read-only").fails(3, "store to read-only address");
    let aborted = run("assert").fails(3, "the program called abort()");
    assert!(aborted.stderr.contains("Assertion `n == 0' failed"), "{}", aborted.stderr);
    let stack = aborted.json["fault"]["stack"].as_array().unwrap();
    assert!(stack.iter().any(|frame| frame["function"] == "abort"), "{}", aborted.stderr);
    let [.., check, main] = &stack[..] else { panic!("{}", aborted.stderr) };
    assert_eq!((&check["function"], &check["line"]), (&"check".into(), &5.into()));
    assert_eq!((&main["function"], &main["line"]), (&"main".into(), &15.into()));
}

#[test]
fn nonsense_arguments_never_bring_the_simulator_down() {
    let Some(program) = compile(
        r#"#include <sys/syscall.h>
        const int lasting[] = {SYS_exit, SYS_exit_group, SYS_clone, SYS_pause, SYS_nanosleep, SYS_futex,
            SYS_futex_time64, SYS_clock_nanosleep, SYS_clock_nanosleep_time64, SYS_set_thread_area,
            SYS_kill, SYS_tkill, SYS_tgkill, SYS_rt_sigqueueinfo, SYS_rt_tgsigqueueinfo, SYS_munmap, SYS_mprotect};
        int main(void) {
            long edges[] = {0, 0, 1, 2, 3, 0x810, 4096, -1, -4096, 0x7fffffff, 0x80000000, 0x40000000, 0xffff0000};
            int count = sizeof edges / sizeof *edges;
            for (int round = 0; round < 20000; round++) {
                long number = 4000 + round % 440, a[6];
                for (int i = 0; i < sizeof lasting / sizeof *lasting; i++)
                    if (number == lasting[i]) number = SYS_mmap2;
                for (int i = 0; i < 6; i++) a[i] = rand() % 5 ? edges[rand() % count] : 0x20000000;
                if (number == SYS_mmap2 && rand() % 2) a[0] = 0x20000000, a[1] = 1 << 16, a[2] = 3, a[3] = 0x812;
                if (number == SYS_brk) a[0] |= 1 << 30;
                syscall(number, a[0], a[1], a[2], a[3], a[4], a[5]);
            }
            _exit(42);
        }"#,
    ) else {
        return;
    };
    program.simsoc("--no-files --quiet --cores 2 --set memory.limit=4MiB").exits(42);
}
