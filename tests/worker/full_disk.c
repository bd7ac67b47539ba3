/* Preloaded into a server: while the file $FULL_DISK_FLAG exists, a write to any file with
   $FULL_DISK_PATH in its path fails as it does on a full disk. */
#define _GNU_SOURCE
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

static int is_full(int file) {
    char link[32], path[4096] = "";
    int before = errno;
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    int full = !access(getenv("FULL_DISK_FLAG"), F_OK) && readlink(link, path, sizeof path - 1) > 0
        && strstr(path, getenv("FULL_DISK_PATH"));
    errno = full ? ENOSPC : before;
    return full;
}

ssize_t write(int file, const void *bytes, size_t count) {
    return is_full(file) ? -1 : syscall(SYS_write, file, bytes, count);
}

ssize_t pwrite(int file, const void *bytes, size_t count, off_t offset) {
    return is_full(file) ? -1 : syscall(SYS_pwrite64, file, bytes, count, offset);
}

ssize_t pwritev(int file, const struct iovec *parts, int count, off_t offset) {
    return is_full(file) ? -1 : syscall(SYS_pwritev, file, parts, count, offset, 0L);
}

int posix_fallocate(int file, off_t offset, off_t length) {
    return is_full(file) || syscall(SYS_fallocate, file, 0, offset, length) ? errno : 0;
}

ssize_t pwrite64(int, const void *, size_t, off_t) __attribute__((alias("pwrite")));
