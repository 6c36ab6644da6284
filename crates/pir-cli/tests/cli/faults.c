/* Preloaded into `pir` by crashes.rs, to stop it at a chosen call that changes the disk.
 *
 * KILL_AT=N   the N-th call, from 0, kills the process; a write is first done by half
 * FULL_AT=N   from the N-th call on, whatever needs space fails
 * CALL_LOG=F  each call is appended to the file F as a line "name path"
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

enum fate { PASS, KILL, FULL };

static int reached(const char *variable, long call) {
    const char *value = getenv(variable);
    return value && call >= atol(value);
}

static enum fate on_path(const char *name, const char *path) {
    static atomic_long calls;
    long call = calls++;
    const char *log = getenv("CALL_LOG");
    if (log) {
        char line[8192];
        int file = open(log, O_WRONLY | O_CREAT | O_APPEND, 0600);
        syscall(SYS_write, file, line, snprintf(line, sizeof line, "%s %s\n", name, path));
        close(file);
    }
    return reached("KILL_AT", call) ? KILL : reached("FULL_AT", call) ? FULL : PASS;
}

static enum fate on_file(const char *name, int file) {
    char link[64], path[4096] = "";
    if (file <= STDERR_FILENO) return PASS;
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    return readlink(link, path, sizeof path - 1) < 0 ? PASS : on_path(name, path);
}

/* Kills the process, or says whether the disk is full. */
static int is_full(enum fate fate) {
    if (fate == KILL) raise(SIGKILL);
    if (fate == FULL) errno = ENOSPC;
    return fate == FULL;
}

ssize_t write(int file, const void *bytes, size_t count) {
    enum fate fate = on_file("write", file);
    ssize_t done = REAL(write)(file, bytes, fate == PASS ? count : count / 2);
    return is_full(fate) ? -1 : done;
}

ssize_t pwrite64(int file, const void *bytes, size_t count, off64_t offset) {
    enum fate fate = on_file("write", file);
    ssize_t done = REAL(pwrite64)(file, bytes, fate == PASS ? count : count / 2, offset);
    return is_full(fate) ? -1 : done;
}

/* No power is cut here, so a sync is only counted. */
int fsync(int file) { return is_full(on_file("sync", file)) ? -1 : 0; }

int mkdir(const char *path, mode_t mode) {
    return is_full(on_path("mkdir", path)) ? -1 : REAL(mkdir)(path, mode);
}

int rename(const char *from, const char *to) {
    return is_full(on_path("rename", from)) ? -1 : REAL(rename)(from, to);
}

int unlink(const char *path) {
    is_full(on_path("unlink", path));
    return REAL(unlink)(path);
}
