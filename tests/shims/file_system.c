// Under LD_PRELOAD, a file system with one fault, which the tests choose by defining a macro.

#define _GNU_SOURCE
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

// What `flock` sets errno to; with 0 it succeeds and excludes nobody, as between two nodes.
#ifdef LOCK_ERROR
int flock(int file, int operation) {
    (void)file, (void)operation;
    errno = LOCK_ERROR;
    return LOCK_ERROR ? -1 : 0;
}
#endif

// What the C library's `fsync` and `fdatasync` set errno to.
#ifdef SYNC_ERROR
int fsync(int file) {
    (void)file;
    errno = SYNC_ERROR;
    return -1;
}

int fdatasync(int file) { return fsync(file); }
#endif

// A statement that runs when half of a checkpoint has been written.
#ifdef IN_CHECKPOINT
ssize_t write(int file, const void *bytes, size_t count) {
    char link[64], path[4096] = {0};
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    if (readlink(link, path, sizeof path - 1) > 0 && strstr(path, "/checkpoint.bin")) {
        syscall(SYS_write, file, bytes, count / 2);
        IN_CHECKPOINT;
        return -1;
    }
    return syscall(SYS_write, file, bytes, count);
}
#endif
