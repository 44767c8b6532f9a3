/* A file system that cannot lock, as some NFS mounts cannot. */
#include <errno.h>

int flock(int file, int operation) {
    errno = ENOLCK;
    return -1;
}
