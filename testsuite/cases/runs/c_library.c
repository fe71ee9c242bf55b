// The C library follows pointers that it finds in the program's frames, and hands back some of its own.
#define _GNU_SOURCE
#include <aio.h>
#include <argp.h>
#include <execinfo.h>
#include <getopt.h>
#include <glob.h>
#include <iconv.h>
#include <obstack.h>
#include <printf.h>
#include <pwd.h>
#include <regex.h>
#include <search.h>
#include <semaphore.h>
#include <signal.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <time.h>
#include <ucontext.h>
#include <unistd.h>
#include <wchar.h>
#include "common.h"

#define obstack_chunk_alloc malloc
#define obstack_chunk_free free

static void vectors(void) {
    int ends[2], payload = 41;
    char head[3] = "ab", tail[3] = "cd", all[8] = {0};
    CHECK(!socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
    CHECK(writev(ends[0], (struct iovec[]){{head, 2}, {tail, 2}}, 2) == 4);
    int poller = epoll_create1(0);
    struct epoll_event wanted = {.events = EPOLLIN, .data.ptr = &payload}, got;
    CHECK(!epoll_ctl(poller, EPOLL_CTL_ADD, ends[1], &wanted) && epoll_wait(poller, &got, 1, 1000) == 1);
    CHECK(++*(int *)got.data.ptr == 42);
    struct iovec into = {all, sizeof all};
    CHECK(recvmsg(ends[1], &(struct msghdr){.msg_iov = &into, .msg_iovlen = 1}, 0) == 4 && !strcmp(all, "abcd"));
    int *sent = &payload, *received;
    CHECK(write(ends[0], &sent, sizeof sent) == sizeof sent && read(ends[1], &received, sizeof received) == sizeof sent);
    CHECK(*received == 42);
    char printed[32];
    int shown = 7, *scanned;
    snprintf(printed, sizeof printed, "%p", (void *)&shown);
    CHECK(sscanf(printed, "%p", (void **)&scanned) == 1 && *scanned == 7);
}

static error_t on_option(int key, char *argument, struct argp_state *state) {
    if (key != 'n') return ARGP_ERR_UNKNOWN;
    *(int *)state->input = atoi(argument) + state->next + (state->argv[0][0] == 'p');
    return 0;
}

static void options(void) {
    char name[] = "p", flag[] = "--flag", number[] = "-n5";
    char *words[] = {name, flag, NULL}, *more[] = {name, number, NULL};
    int set = 0, value = 0;
    CHECK(getopt_long(2, words, "", (struct option[]){{"flag", 0, &set, 3}, {0}}, NULL) == 0 && set == 3);
    struct argp parser = {(struct argp_option[]){{"number", 'n', "N"}, {0}}, on_option};
    CHECK(!argp_parse(&parser, 2, more, 0, NULL, &value) && value == 8);
}

static int print_pair(FILE *stream, const struct printf_info *info, const void *const *arguments) {
    const int *pair = *(const int *const *)arguments[0];
    return fprintf(stream, "%*d:%d", info->width, pair[0], pair[1]);
}

static int pair_arguments(const struct printf_info *info, size_t count, int *types, int *sizes) {
    if (count) types[0] = PA_POINTER;
    return 1;
}

static ssize_t count_bytes(void *cookie, const char *bytes, size_t size) {
    for (size_t i = 0; i < size; i++) *(int *)cookie += bytes[i];
    return size;
}

static void streams(void) {
    char text[32], *grown;
    int pair[] = {1, 2}, sum = 0;
    size_t size;
    register_printf_specifier('Y', print_pair, pair_arguments);
    const char *volatile format = "%2Y";
    snprintf(text, sizeof text, format, pair);
    CHECK(!strcmp(text, " 1:2"));
    FILE *memory = open_memstream(&grown, &size), *counted = fopencookie(&sum, "w", (cookie_io_functions_t){.write = count_bytes});
    setbuf(counted, NULL);
    fprintf(counted, "%d", pair[1]);
    fputs(text, memory);
    fclose(memory), fclose(counted);
    CHECK(size == 4 && sum == '2');
}

static int by_value(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }
static int by_target(const void *a, const void *b) { return **(int *const *)a - **(int *const *)b; }

static void text_and_tables(void) {
    char words[] = "a,b", *rest, *cursor = words, wide[16], *in = words, *out = wide, room[1024];
    size_t in_left = 3, out_left = sizeof wide;
    iconv_t convert = iconv_open("WCHAR_T", "ASCII");
    CHECK(iconv(convert, &in, &in_left, &out, &out_left) == 0 && out - wide == 12 && out[-4] == 'b');
    CHECK(*strtok_r(words, ",", &rest) == 'a' && *rest == 'b' && *strsep(&cursor, ",") == 'a');
    regex_t pattern;
    regmatch_t parts[2];
    CHECK(!regcomp(&pattern, "x(y+)", REG_EXTENDED) && !regexec(&pattern, "axyy", 2, parts, 0) && parts[1].rm_eo == 4);
    struct passwd entry, *found;
    CHECK(getpwuid_r(0, &entry, room, sizeof room, &found) || !found || *found->pw_name);
    int keys[] = {3, 1, 2}, *order[] = {keys, keys + 1, keys + 2};
    void *tree = NULL;
    for (int i = 0; i < 3; i++) tsearch(&keys[i], &tree, by_value);
    qsort(order, 3, sizeof *order, by_target);
    CHECK(*order[0] == 1 && **(int **)tfind(&(int){2}, &tree, by_value) == 2);
    struct obstack pool;
    obstack_init(&pool);
    obstack_printf(&pool, "%d", keys[0]);
    CHECK(*(char *)obstack_finish(&pool) == '3');
    void *frames[16];
    CHECK(backtrace(frames, 16) >= 2);
}

struct letter { sem_t arrived; int value; };

static void deliver(union sigval value) {
    char digits[24];
    snprintf(digits, sizeof digits, "%d", 77);
    ((struct letter *)value.sival_ptr)->value = atoi(digits);
    sem_post(&((struct letter *)value.sival_ptr)->arrived);
}

static void on_signal(int number, siginfo_t *info, void *context) {
    ucontext_t copy = *(ucontext_t *)context;
    *(int *)info->si_value.sival_ptr = copy.uc_mcontext.pc ? number : 0;
}

static void notifications(void) {
    struct letter letter;
    timer_t timer;
    sem_init(&letter.arrived, 0, 0);
    struct sigevent event = {.sigev_notify = SIGEV_THREAD, .sigev_notify_function = deliver, .sigev_value.sival_ptr = &letter};
    CHECK(!timer_create(CLOCK_MONOTONIC, &event, &timer));
    timer_settime(timer, 0, &(struct itimerspec){.it_value.tv_nsec = 1000}, NULL);
    while (sem_wait(&letter.arrived)) {}
    CHECK(letter.value == 77);
    volatile int seen = 0;
    sigaction(SIGUSR1, &(struct sigaction){.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO}, NULL);
    sigqueue(getpid(), SIGUSR1, (union sigval){.sival_ptr = (void *)&seen});
    while (!seen) {}
    CHECK(seen == SIGUSR1);
}

int main(void) {
    vectors();
    options();
    streams();
    text_and_tables();
    notifications();
    puts("ok");
}
