/* Errors of paths, open folders and files with no name. Each line is compared with qemu's. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SHOW(call) (errno = 0, failed = (call) < 0, printf("%s: %d\n", #call, failed ? errno : 0))

static void note(int signal, siginfo_t *info, void *context) {
    printf("signal %d code %d value %d\n", signal, info->si_code, info->si_value.sival_int);
}

int main(void) {
    int failed, file = open("f", O_CREAT | O_RDWR, 0644), folder = open(".", O_DIRECTORY);
    char text[400] = "";
    struct stat status;
    SHOW(write(file, "abc", 3));
    SHOW(open("f", O_DIRECTORY));
    SHOW(open("f", O_DIRECTORY | O_WRONLY | O_TRUNC));
    SHOW(open("missing", O_DIRECTORY));
    SHOW(open("f/", O_RDONLY));
    SHOW(open("f/x", O_CREAT | O_WRONLY, 0644));
    SHOW(stat("f/x/y", &status));
    SHOW(unlink("f/"));
    SHOW(open(".", O_WRONLY));
    SHOW(read(folder, text, 1));
    SHOW(openat(file, "f", O_RDONLY));
    SHOW(fstatat(folder, "f", &status, 0));
    printf("size %d\n", (int)status.st_size);
    SHOW(write(open("/dev/full", O_WRONLY), "x", 1));
    SHOW(open(memset(text, 'n', 300), O_RDONLY));
    SHOW(stat(realpath(".", 0), &status));
    printf("folder %d\n", S_ISDIR(status.st_mode));

    FILE *scratch = tmpfile();
    fputs("one two", scratch);
    rewind(scratch);
    SHOW(pwrite(fileno(scratch), "six!", 4, 4));
    printf("%s\n", fgets(text, 20, scratch));

    struct sigaction action = {.sa_sigaction = note, .sa_flags = SA_SIGINFO};
    sigset_t all;
    sigfillset(&all);
    action.sa_mask = all;
    sigaction(SIGRTMIN + 1, &action, 0);
    sigprocmask(SIG_BLOCK, &all, 0);
    for (int value = 1; value <= 2; value++)
        sigqueue(getpid(), SIGRTMIN + 1, (union sigval){value});
    return sigprocmask(SIG_UNBLOCK, &all, 0);
}
