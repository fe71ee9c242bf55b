// The accesses of common library functions, from their manuals. Each `CHECKED` function replaces its namesake.
#include "oracle.h"
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

#define CHECKED(name, type, ...) type oracle_library_##name(__VA_ARGS__)
// Library functions make no instrumented call, so the channel still holds what the caller passed.
#define ORIGIN(name, argument) oracle_take(oracle_library_##name, (uint64_t)(argument) * LANES)
#define READS(name, argument, pointer, size) touch(pointer, ORIGIN(name, argument), size, READ)
#define WRITES(name, argument, pointer, size) touch(pointer, ORIGIN(name, argument), size, WRITE)
#define FILLS(name, argument, pointer, size) touch(pointer, ORIGIN(name, argument), size, WRITE | ASCENDING)
#define SCANS(name, argument, text, limit) scan(text, ORIGIN(name, argument), limit)
#define STRING(name, argument, text) SCANS(name, argument, text, SIZE_MAX)
// The result points into the first argument, or is null.
#define INTO_FIRST(name, result) derived(result, ORIGIN(name, 0))

static void touch(const void *address, Origin origin, size_t size, enum Access how) {
    if (address) oracle_access(address, origin, size, how, oracle_caller);
}

// Reads a string up to its terminator or to `limit` bytes, and returns its length.
static size_t scan(const char *text, Origin origin, size_t limit) {
    if (!text || !limit) return 0;
    touch(text, origin, 1, READ | ASCENDING);
    size_t length = strnlen(text, limit);
    touch(text, origin, length < limit ? length + 1 : limit, READ | ASCENDING);
    return length;
}

static void *derived(const void *result, Origin origin) {
    oracle_pass(RESULT, result ? origin : 0);
    return (void *)result;
}

static size_t least(size_t left, size_t right) { return left < right ? left : right; }

CHECKED(memcpy, void *, void *to, const void *from, size_t size) {
    oracle_copy(to, ORIGIN(memcpy, 0), from, ORIGIN(memcpy, 1), size, oracle_caller);
    return INTO_FIRST(memcpy, to);
}

CHECKED(memmove, void *, void *to, const void *from, size_t size) {
    oracle_copy(to, ORIGIN(memmove, 0), from, ORIGIN(memmove, 1), size, oracle_caller);
    return INTO_FIRST(memmove, to);
}

CHECKED(memset, void *, void *to, int byte, size_t size) {
    oracle_fill(to, ORIGIN(memset, 0), byte, size, oracle_caller);
    return INTO_FIRST(memset, to);
}

#define COMPARES_BYTES(name, left, right, size) \
    (READS(name, 0, left, size), READS(name, 1, right, size), memcmp(left, right, size))
CHECKED(memcmp, int, const void *left, const void *right, size_t size) { return COMPARES_BYTES(memcmp, left, right, size); }
CHECKED(bcmp, int, const void *left, const void *right, size_t size) { return COMPARES_BYTES(bcmp, left, right, size); }

CHECKED(memchr, void *, const void *bytes, int byte, size_t size) {
    READS(memchr, 0, bytes, least(size, 1));
    // In a trial the search may have no end in sight.
    const char *found = memchr(bytes, byte, oracle_trial.active ? least(size, 1 << 16) : size);
    touch(bytes, ORIGIN(memchr, 0), found ? (size_t)(found - (const char *)bytes) + 1 : size, READ | ASCENDING);
    return INTO_FIRST(memchr, found);
}

#define BOTH_STRINGS(name, left, right) (STRING(name, 0, left), STRING(name, 1, right), name(left, right))
CHECKED(strlen, size_t, const char *text) { return STRING(strlen, 0, text); }
CHECKED(strnlen, size_t, const char *text, size_t limit) { return SCANS(strnlen, 0, text, limit); }
CHECKED(strcmp, int, const char *left, const char *right) { return BOTH_STRINGS(strcmp, left, right); }
CHECKED(strcoll, int, const char *left, const char *right) { return BOTH_STRINGS(strcoll, left, right); }
CHECKED(strspn, size_t, const char *text, const char *set) { return BOTH_STRINGS(strspn, text, set); }
CHECKED(strcspn, size_t, const char *text, const char *set) { return BOTH_STRINGS(strcspn, text, set); }
CHECKED(strstr, char *, const char *text, const char *part) { return INTO_FIRST(strstr, BOTH_STRINGS(strstr, text, part)); }
CHECKED(strpbrk, char *, const char *text, const char *set) { return INTO_FIRST(strpbrk, BOTH_STRINGS(strpbrk, text, set)); }
CHECKED(fopen, FILE *, const char *path, const char *mode) { return BOTH_STRINGS(fopen, path, mode); }

CHECKED(strncmp, int, const char *left, const char *right, size_t limit) {
    SCANS(strncmp, 0, left, limit);
    SCANS(strncmp, 1, right, limit);
    return strncmp(left, right, limit);
}

CHECKED(strchr, char *, const char *text, int byte) {
    STRING(strchr, 0, text);
    return INTO_FIRST(strchr, strchr(text, byte));
}

CHECKED(strrchr, char *, const char *text, int byte) {
    STRING(strrchr, 0, text);
    return INTO_FIRST(strrchr, strrchr(text, byte));
}

// Writes `length` bytes and a terminator, and returns where that stands.
static char *put_string(char *to, Origin origin, const char *from, size_t length) {
    touch(to, origin, length + 1, WRITE | ASCENDING);
    memmove(to, from, length);
    to[length] = 0;
    return to + length;
}

CHECKED(strcpy, char *, char *to, const char *from) {
    put_string(to, ORIGIN(strcpy, 0), from, STRING(strcpy, 1, from));
    return INTO_FIRST(strcpy, to);
}

CHECKED(stpcpy, char *, char *to, const char *from) {
    return INTO_FIRST(stpcpy, put_string(to, ORIGIN(stpcpy, 0), from, STRING(stpcpy, 1, from)));
}

CHECKED(strcat, char *, char *to, const char *from) {
    put_string(to + STRING(strcat, 0, to), ORIGIN(strcat, 0), from, STRING(strcat, 1, from));
    return INTO_FIRST(strcat, to);
}

CHECKED(strncat, char *, char *to, const char *from, size_t limit) {
    put_string(to + STRING(strncat, 0, to), ORIGIN(strncat, 0), from, SCANS(strncat, 1, from, limit));
    return INTO_FIRST(strncat, to);
}

CHECKED(strncpy, char *, char *to, const char *from, size_t size) {
    SCANS(strncpy, 1, from, size);
    WRITES(strncpy, 0, to, size);
    return INTO_FIRST(strncpy, strncpy(to, from, size));
}

static void put_end(char **slot, Origin slot_origin, char *end, Origin origin) {
    if (!slot) return;
    touch((void *)slot, slot_origin, sizeof *slot, WRITE);
    *slot = end;
    oracle_stored((char *)slot, 0, origin | WHOLE);
}

CHECKED(strtol, long, const char *text, char **end, int base) {
    char *stop = NULL;
    STRING(strtol, 0, text);
    long value = strtol(text, &stop, base);
    put_end(end, ORIGIN(strtol, 1), stop, ORIGIN(strtol, 0));
    return value;
}

CHECKED(strtod, double, const char *text, char **end) {
    char *stop = NULL;
    STRING(strtod, 0, text);
    double value = strtod(text, &stop);
    put_end(end, ORIGIN(strtod, 1), stop, ORIGIN(strtod, 0));
    return value;
}

// Follows the `%s` and `%n` of a format that is argument number `argument` of `callee`.
static void follow_format(const void *callee, uint64_t argument, const char *format, va_list original) {
    va_list values;
    va_copy(values, original);
    scan(format, oracle_take(callee, argument * LANES), SIZE_MAX);
    for (const char *at = strchr(format, '%'); at && argument + 3 < ARGUMENTS; at = *at ? strchr(at + 1, '%') : NULL) {
        size_t limit = SIZE_MAX;
        size_t width = sizeof(int);
        for (at++; *at && strchr("0123456789.*-+ #'hljzt", *at); at++) {
            if (*at == '.') limit = strtoul(at + 1, NULL, 10);
            if (*at == 'h') width /= 2;
            if (strchr("ljzt", *at)) width = sizeof(long);
            if (*at != '*') continue;
            int given = va_arg(values, int);
            argument++;
            if (at[-1] == '.') limit = given < 0 ? SIZE_MAX : (size_t)given;
        }
        if (!*at || *at == '%' || *at == 'm') continue;
        Origin origin = oracle_take(callee, ++argument * LANES);
        if (strchr("aAeEfFgG", *at)) {
            (void)va_arg(values, double);
            continue;
        }
        const char *value = va_arg(values, const char *);
        if (*at == 's') scan(value, origin, limit);
        if (*at == 'n') touch(value, origin, width, WRITE);
    }
    va_end(values);
}

static int format_into(char *to, Origin origin, size_t size, const char *format, va_list values) {
    va_list copy;
    va_copy(copy, values);
    size = least(size, (size_t)vsnprintf(NULL, 0, format, copy) + 1);
    va_end(copy);
    touch(to, origin, size, WRITE | ASCENDING);
    return vsnprintf(to, size, format, values);
}

#define FORMATS(name, argument, format, call)                       \
    va_list values;                                                 \
    va_start(values, format);                                       \
    follow_format(oracle_library_##name, argument, format, values); \
    int length = call;                                              \
    va_end(values);                                                 \
    return length
CHECKED(printf, int, const char *format, ...) { FORMATS(printf, 0, format, vprintf(format, values)); }
CHECKED(fprintf, int, FILE *file, const char *format, ...) { FORMATS(fprintf, 1, format, vfprintf(file, format, values)); }

CHECKED(sprintf, int, char *to, const char *format, ...) {
    FORMATS(sprintf, 1, format, format_into(to, ORIGIN(sprintf, 0), SIZE_MAX, format, values));
}

CHECKED(snprintf, int, char *to, size_t size, const char *format, ...) {
    FORMATS(snprintf, 2, format, format_into(to, ORIGIN(snprintf, 0), size, format, values));
}

CHECKED(vsnprintf, int, char *to, size_t size, const char *format, va_list values) {
    return format_into(to, ORIGIN(vsnprintf, 0), size, format, values);
}

// Whoever supplies the input chooses its length, so these count as filling all that they may.
CHECKED(read, ssize_t, int file, void *to, size_t size) { return FILLS(read, 1, to, size), read(file, to, size); }

CHECKED(pread64, ssize_t, int file, void *to, size_t size, off_t at) {
    return FILLS(pread64, 1, to, size), pread(file, to, size, at);
}

CHECKED(fread, size_t, void *to, size_t size, size_t count, FILE *file) {
    return FILLS(fread, 0, to, size * count), fread(to, size, count, file);
}

CHECKED(fgets, char *, char *to, int size, FILE *file) {
    FILLS(fgets, 0, to, size < 0 ? 0 : size);
    return INTO_FIRST(fgets, fgets(to, size, file));
}

CHECKED(write, ssize_t, int file, const void *from, size_t size) {
    return touch(from, ORIGIN(write, 1), size, READ | ASCENDING), write(file, from, size);
}

CHECKED(fwrite, size_t, const void *from, size_t size, size_t count, FILE *file) {
    return READS(fwrite, 0, from, size * count), fwrite(from, size, count, file);
}

CHECKED(puts, int, const char *text) { return STRING(puts, 0, text), puts(text); }
CHECKED(fputs, int, const char *text, FILE *file) { return STRING(fputs, 0, text), fputs(text, file); }
CHECKED(frexp, double, double value, int *power) { return WRITES(frexp, 1, power, sizeof *power), __builtin_frexp(value, power); }
CHECKED(time, time_t, time_t *now) { return WRITES(time, 0, now, sizeof *now), time(now); }
CHECKED(mktime, time_t, struct tm *date) { return WRITES(mktime, 0, date, sizeof *date), mktime(date); }
#define SPLITS_TIME(name, when, to) \
    (READS(name, 0, when, sizeof *(when)), WRITES(name, 1, to, sizeof *(to)), derived(name(when, to), ORIGIN(name, 1)))
CHECKED(gmtime_r, struct tm *, const time_t *when, struct tm *to) { return SPLITS_TIME(gmtime_r, when, to); }
CHECKED(localtime_r, struct tm *, const time_t *when, struct tm *to) { return SPLITS_TIME(localtime_r, when, to); }
CHECKED(sigfillset, int, sigset_t *set) { return WRITES(sigfillset, 0, set, sizeof *set), sigfillset(set); }

CHECKED(gettimeofday, int, struct timeval *now, void *zone) {
    return WRITES(gettimeofday, 0, now, sizeof *now), gettimeofday(now, zone);
}

#define DESCRIBES(name, status, call) (WRITES(name, 1, status, sizeof(struct stat)), call)
CHECKED(stat, int, const char *path, struct stat *to) { return STRING(stat, 0, path), DESCRIBES(stat, to, stat(path, to)); }
CHECKED(lstat, int, const char *path, struct stat *to) { return STRING(lstat, 0, path), DESCRIBES(lstat, to, lstat(path, to)); }
CHECKED(fstat, int, int file, struct stat *to) { return DESCRIBES(fstat, to, fstat(file, to)); }

#define SETS_UP(name, attributes, ...) (WRITES(name, 0, attributes, sizeof *(attributes)), name(attributes __VA_OPT__(, ) __VA_ARGS__))
CHECKED(pthread_mutexattr_init, int, pthread_mutexattr_t *to) { return SETS_UP(pthread_mutexattr_init, to); }
CHECKED(pthread_mutexattr_destroy, int, pthread_mutexattr_t *to) { return SETS_UP(pthread_mutexattr_destroy, to); }

CHECKED(pthread_mutexattr_settype, int, pthread_mutexattr_t *to, int type) {
    return SETS_UP(pthread_mutexattr_settype, to, type);
}

CHECKED(pthread_mutex_init, int, pthread_mutex_t *mutex, const pthread_mutexattr_t *attributes) {
    READS(pthread_mutex_init, 1, attributes, sizeof *attributes);
    return SETS_UP(pthread_mutex_init, mutex, attributes);
}
