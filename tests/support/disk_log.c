/* Preloaded into a process, this logs what it does to the files of a store, in the file that DISK_LOG names.
 * A record is four 64-bit numbers (action, file, offset, size) and then the bytes of a write. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { WRITE, TRUNCATE, SYNC };
static const char *const FILES[] = {"/store.sqlite", "/store.sqlite-wal", "/said"};

static void note(int action, int fd, int64_t offset, const void *bytes, size_t size) {
    static int log = -1;
    char link[32], path[4096] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    if (readlink(link, path, sizeof path - 1) < 0 || !strrchr(path, '/')) return;
    for (int file = 0; file < 3; file++) {
        if (strcmp(strrchr(path, '/'), FILES[file])) continue;
        if (log < 0) log = open(getenv("DISK_LOG"), O_WRONLY | O_CREAT | O_APPEND, 0600);
        int64_t head[] = {action, file, offset, (int64_t)size};
        if (write(log, head, sizeof head) < 0 || write(log, bytes, size) < 0) abort();
    }
}

#define NEXT(name) ((__typeof__(name) *)dlsym(RTLD_NEXT, #name))

ssize_t pwrite64(int fd, const void *bytes, size_t size, off64_t offset) {
    note(WRITE, fd, offset, bytes, size);
    return NEXT(pwrite64)(fd, bytes, size, offset);
}

ssize_t pwrite(int fd, const void *bytes, size_t size, off_t offset) { return pwrite64(fd, bytes, size, offset); }

int ftruncate64(int fd, off64_t size) {
    note(TRUNCATE, fd, size, "", 0);
    return NEXT(ftruncate64)(fd, size);
}

int ftruncate(int fd, off_t size) { return ftruncate64(fd, size); }

/* Only the log of a sync matters here, so the disk is not waited for. */
int fsync(int fd) {
    note(SYNC, fd, 0, "", 0);
    return 0;
}

int fdatasync(int fd) { return fsync(fd); }
