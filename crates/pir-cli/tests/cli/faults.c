/* Preloaded into `pir` by preload.rs, to stop it at a chosen call that changes the disk.
 *
 * KILL_AT=N   the N-th call, from 0, kills the process; a write is first done by half
 * FULL_AT=N   from the N-th call on, whatever needs space fails
 * QUOTA=TEXT  closing a written file whose path holds TEXT empties it and fails, as on NFS
 * NO_FOLDER_SYNC=1  syncing a folder is an invalid request, as on some network file systems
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
#include <string.h>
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
        syscall(SYS_close, file);
    }
    return reached("KILL_AT", call) ? KILL : reached("FULL_AT", call) ? FULL : PASS;
}

/* Finds the path of a file other than the standard streams. `path` must be zeroed. */
static int find_path(int file, char path[static 4096]) {
    char link[64];
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    return file > STDERR_FILENO && readlink(link, path, 4095) >= 0;
}

static enum fate on_file(const char *name, int file) {
    char path[4096] = "";
    return find_path(file, path) ? on_path(name, path) : PASS;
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
int fsync(int file) {
    struct stat status;
    if (getenv("NO_FOLDER_SYNC") && !fstat(file, &status) && S_ISDIR(status.st_mode)) {
        errno = EINVAL;
        return -1;
    }
    return is_full(on_file("sync", file)) ? -1 : 0;
}

int close(int file) {
    char path[4096] = "";
    const char *text = getenv("QUOTA");
    int fails = text && find_path(file, path) && strstr(path, text) && !ftruncate(file, 0);
    int closed = REAL(close)(file);
    if (fails) errno = EDQUOT;
    return fails ? -1 : closed;
}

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
