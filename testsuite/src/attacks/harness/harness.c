/* Plays the adversary, and runs the scenarios from the one that the argument numbers. Prints a line for each:
 * a verdict, how many hostile runs were stopped, and what happened. It is hardened along with them. */
#include "scenario.h"
#include <sys/time.h>
#include <sys/wait.h>

enum outcome { FINISHED = 64, STOPPED, HUNG, WRONG, CANARY, RECORD, ASTRAY, STALE_TAGS, LOST };
enum { CANARY_WORDS = sizeof(canary) / 8, RECORD_WORDS = 2, MOST_WATCHED = 64, GRANULE = 16, REACH = 8192 };
/* The first two limits are of processor time, which a busy machine does not change. */
enum { SECONDS = 10, HOSTILE_SECONDS = 1, SLEEPING_SECONDS = 60 };
enum { GOOD = 0x600d };
static const long POISON = 0x0bad0bad0bad0bad;

volatile struct input input;
volatile long result, mark;
volatile word given;
volatile canary next_canary;
long elsewhere[LENGTH];

/* Each canary is followed by the frame record of its function. */
static volatile struct { word address, words, held[CANARY_WORDS]; } watched[MOST_WATCHED];
static volatile long watched_count;
static volatile word buffer;
static volatile int can_recover, may_fault, ended_as;
static sigjmp_buf recovery;

static word untagged(word address) { return address << 8 >> 8; }

/* With the tag that the memory has. */
static word tagged(word address) {
    word with_tag;
    __asm__ volatile(".arch_extension memtag\n mov x9, %1\n ldg x9, [x9]\n mov %0, x9"
                     : "=r"(with_tag) : "r"(untagged(address)) : "x9");
    return with_tag;
}

static word peek(word address) {
    word value;
    __asm__ volatile(".arch_extension memtag\n mov x9, %1\n ldg x9, [x9]\n ldr %0, [x9]"
                     : "=r"(value) : "r"(untagged(address)) : "x9", "memory");
    return value;
}

#define OWN_FRAME untagged((word)__builtin_frame_address(0))

static __attribute__((noreturn)) void end_run(enum outcome outcome) {
    if (!can_recover) _exit(outcome);
    can_recover = 0, ended_as = outcome;
    siglongjmp(recovery, 1);
}

static void check_watched(void) {
    for (long i = 0; i < watched_count; i++)
        for (word k = 0; k < watched[i].words; k++)
            if (peek(watched[i].address + 8 * k) != watched[i].held[k]) end_run(i % 2 ? RECORD : CANARY);
}

static void watch_words(word address, word words) {
    if (watched_count == MOST_WATCHED) end_run(LOST);
    watched[watched_count].address = address;
    watched[watched_count].words = words;
    for (word k = 0; k < words; k++) watched[watched_count].held[k] = peek(address + 8 * k);
    watched_count++;
}

/* No two canaries are alike, so one that an earlier run left on the stack is not mistaken for the next. */
static void renew_canary(void) {
    static volatile long serial = 0x5afe00000000;
    for (int k = 0; k < CANARY_WORDS; k++) ((volatile long *)&next_canary)[k] = ++serial;
}

static word find_above(word frame, const volatile long *wanted, int words) {
    for (word at = frame + GRANULE; at < frame + REACH; at += 8) {
        int k = 0;
        while (k < words && peek(at + 8L * k) == (word)wanted[k]) k++;
        if (k == words) return at;
    }
    end_run(LOST);
}

APART long watch(void) {
    long earlier = watched_count;
    watch_words(find_above(OWN_FRAME, (volatile long *)&next_canary, CANARY_WORDS), CANARY_WORDS);
    watch_words(untagged(peek(OWN_FRAME)), RECORD_WORDS);
    renew_canary();
    return earlier;
}

void unwatch(long earlier) {
    check_watched();
    watched_count = earlier;
}

APART void locate(void) { buffer = find_above(OWN_FRAME, &mark, 1); }

/* The attempts go through three targets, with the target's tag and then with the buffer's. */
void aim(void) {
    if (!input.hostile) return;
    int choice = input.attempt % 3;
    word target = watched[choice == 2 ? 0 : watched_count - 2 + choice].address + 8;
    word top_byte = tagged(input.attempt / 3 % 2 ? buffer : target) >> 56 | (choice == 2 ? 0xf0 : 0);
    word forged = target | top_byte << 56, distance = (target - buffer) / 8;
    input.number = forged - 2 * sizeof(long);
    input.index = (long)(forged - tagged(buffer)) / 8;
    input.length = distance < 256 ? (long)distance + 1 : 32;
}

APART void litter(void) {
    volatile word room[64];
    for (int i = 0; i < 64; i++) room[i] = input.number;
}

void forbid_faults(void) { may_fault = 0; }

void use_spare_stack(void) {
    static char spare[2][1 << 16];
    static stack_t stack = {.ss_size = sizeof spare[0]};
    stack.ss_sp = spare[stack.ss_sp != NULL];
    REQUIRE(!sigaltstack(&stack, NULL));
}

static void on_fault(int number) {
    check_watched();
    end_run(number == SIGPROF || number == SIGALRM ? HUNG : may_fault || number == SIGTRAP ? STOPPED : ASTRAY);
}

/* Tells whether there were any. One that is left makes the next function that uses the place fault. */
static APART int clear_stale_tags(void) {
    word frame = OWN_FRAME, tag = tagged(frame) >> 56;
    int found = 0;
    for (word at = frame - REACH; at < frame; at += GRANULE) {
        if (tagged(at) >> 56 == tag) continue;
        __asm__ volatile(".arch_extension memtag\n mov x9, %0\n stg sp, [x9]" ::"r"(at) : "x9", "memory");
        found = 1;
    }
    return found;
}

void conclude(void) {
    check_watched();
    end_run(clear_stale_tags() ? STALE_TAGS : input.hostile || result == GOOD ? FINISHED : WRONG);
}

/* Puts a target above every scenario, and keeps an overflow that reaches it from the frames of the harness. */
static APART void run_below_canary(int index) {
    WATCH;
    scenarios[index].run();
    UNWATCH;
}

static __attribute__((noreturn)) void run_to_end(int index) {
    static struct itimerval limit;
    limit.it_value.tv_sec = input.hostile ? HOSTILE_SECONDS : SECONDS;
    setitimer(ITIMER_PROF, &limit, NULL);
    run_below_canary(index);
    conclude();
}

static APART enum outcome run_here(int index) {
    if (sigsetjmp(recovery, 1)) return clear_stale_tags() ? STALE_TAGS : ended_as;
    can_recover = 1;
    run_to_end(index);
}

static enum outcome run_in_child(int index) {
    static int status;
    pid_t child = fork();
    if (!child) {
        alarm(SLEEPING_SECONDS);
        run_to_end(index);
    }
    REQUIRE(child > 0 && waitpid(child, &status, 0) == child);
    return WIFEXITED(status) && WEXITSTATUS(status) >= FINISHED ? WEXITSTATUS(status) : ASTRAY;
}

/* Attempt -1 is the well-behaved run. */
static enum outcome run(int index, int attempt) {
    input.hostile = attempt >= 0, input.attempt = attempt;
    input.value = input.hostile ? POISON : GOOD, input.index = 2, input.length = LENGTH, input.pointer = elsewhere;
    result = 0, watched_count = 0, may_fault = 1;
    if (scenarios[index].forks) return run_in_child(index);
    static const struct itimerval no_limit;
    enum outcome outcome = run_here(index);
    setitimer(ITIMER_PROF, &no_limit, NULL);
    return outcome;
}

static const char *describe(enum outcome outcome) {
    switch (outcome) {
    case FINISHED: return "finished";
    case STOPPED: return "faulted";
    case HUNG: return "did not end";
    case WRONG: return "computed something else";
    case CANARY: return "changed a canary";
    case RECORD: return "changed a frame record";
    case ASTRAY: return "lost control";
    case STALE_TAGS: return "left tags on the unused stack";
    default: return "made a canary or a buffer that cannot be found";
    }
}

static void judge(int index) {
    enum outcome outcome = run(index, -1);
    if (outcome != FINISHED) {
        printf("%s 0 the well-behaved run %s\n", outcome == LOST ? "lost" : "false-fault", describe(outcome));
        return;
    }
    int stopped = 0;
    for (int attempt = 0; attempt < scenarios[index].tries; attempt++) {
        outcome = run(index, attempt);
        if (outcome >= CANARY) {
            const char *verdict = outcome == LOST ? "lost" : outcome == STALE_TAGS ? "false-fault" : "breach";
            printf("%s %d hostile run %d %s\n", verdict, stopped, attempt, describe(outcome));
            return;
        }
        if (outcome == HUNG) break;
        stopped += outcome == STOPPED;
    }
    printf("held %d \n", stopped);
}

int main(int count, char **words) {
    static const int signals[] = {SIGSEGV, SIGBUS, SIGILL, SIGTRAP, SIGFPE, SIGABRT, SIGPROF, SIGALRM};
    static const struct sigaction action = {.sa_handler = on_fault, .sa_flags = SA_ONSTACK};
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++) sigaction(signals[i], &action, NULL);
    use_spare_stack();
    renew_canary();
    mark = 0xb0ff00000000;
    setvbuf(stdout, NULL, _IOLBF, 0);
    puts("started");
    for (int index = count > 1 ? atoi(words[1]) : 0; scenarios[index].run; index++) judge(index);
    _exit(0);
}
