//go:build !race

package libc

/*
#define _GNU_SOURCE
#include <malloc.h>
#include <pthread.h>

// This cannot be done in Go, whose runtime has started several threads before any package is initialized.
__attribute__((constructor)) static void shrink_threads(void) {
#ifdef __GLIBC__
	pthread_attr_t attr;
	mallopt(M_ARENA_MAX, 1);
	pthread_attr_init(&attr);
	pthread_attr_setstacksize(&attr, 1 << 20);
	pthread_setattr_default_np(&attr);
	pthread_attr_destroy(&attr);
#endif
}
*/
import "C"
