// A thread's locals lie in the stack that the C library reports for it.
#define _GNU_SOURCE
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
static void *run(void *unused) {
    pthread_attr_t attributes;
    void *start;
    size_t size;
    pthread_getattr_np(pthread_self(), &attributes), pthread_attr_getstack(&attributes, &start, &size);
    puts((uintptr_t)&attributes - (uintptr_t)start < size ? "ok" : "no");
    return NULL;
}
int main(void) {
    pthread_t thread;
    return pthread_create(&thread, NULL, run, NULL) || pthread_join(thread, NULL);
}
