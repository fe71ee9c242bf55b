// Start-up, the verdicts and findings files, trials, and the channel that carries origins across calls.
#include "oracle.h"
#include <inttypes.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

enum { STEPS_PER_TRIAL = 1500, LINE_BYTES = 256, SIGNAL_STACK_BYTES = 1 << 17 };

// The linker's `--wrap=main` gives these names.
int program_main(int argc, char **argv) __asm__("__real_main");
int oracle_main(int argc, char **argv) __asm__("__wrap_main");

Site *oracle_sites;
Trial oracle_trial;
uint64_t oracle_caller;

static FILE *findings;
static uint8_t *sources;
static sigjmp_buf trial_start;
static enum Ending ending;
static uint64_t random_state;

// An origin counts only for the callee that it was meant for, so outside code between the two passes none on.
static const void *expected_callee;
static uint64_t call_number;
static struct {
    uint64_t call_number;
    Origin origin;
} channel[RESULT + LANES];

void oracle_call(const void *callee, uint64_t place) {
    expected_callee = callee;
    oracle_caller = place;
    call_number++;
}

void oracle_pass(uint64_t slot, Origin origin) {
    channel[slot].call_number = call_number;
    channel[slot].origin = origin;
}

Origin oracle_take(const void *callee, uint64_t slot) {
    return callee == expected_callee && channel[slot].call_number == call_number ? channel[slot].origin : 0;
}

enum Source oracle_source(uint64_t place) { return sources[place]; }

void oracle_note(uint64_t site, enum Event event, uint64_t place, int64_t offset, uint64_t size) {
    if (oracle_sites[site].noted & 1U << event) return;
    oracle_sites[site].noted |= 1U << event;
    (void)fprintf(findings, "%" PRIu64 " %d %" PRIu64 " %" PRId64 " %" PRId64 " %" PRIu64 "\n", site, event, place,
                  offset, (int64_t)size, oracle_trial.number);
    (void)fflush(findings);
}

uint64_t oracle_random(void) {
    random_state = (random_state * 6364136223846793005) + 1442695040888963407;
    return random_state >> 33;
}

int64_t oracle_hostile_value(void) {
    static const int64_t fixed[] = {-1, 0, 1, 127, 1000, -70000, INT32_MAX, INT64_MIN};
    uint64_t choice = oracle_random() % 11;
    return choice < 3 ? oracle_trial.inputs[choice] : fixed[choice - 3];
}

void oracle_end_trial(enum Ending how) {
    if (!oracle_trial.active) abort();
    ending = how;
    siglongjmp(trial_start, 1);
}

// Called once in every cycle of blocks and of calls.
void oracle_step(void) {
    if (oracle_trial.active && ++oracle_trial.steps > oracle_trial.step_limit) oracle_end_trial(ABANDONED);
}

void oracle_divisor(uint64_t divisor) { oracle_trial.unrepeatable |= !divisor; }

void oracle_unreachable(void) { oracle_end_trial(ABANDONED); }

static void on_signal(int signal) {
    (void)signal;
    oracle_end_trial(ABANDONED);
}

static FILE *open_named_by(const char *variable, const char *mode) {
    const char *path = getenv(variable);
    return path ? fopen(path, mode) : NULL;
}

static int64_t read_number(FILE *file) {
    int64_t number = 0;
    if (fread(&number, sizeof number, 1, file) != 1) abort();
    return number;
}

static int64_t *read_list(FILE *file) {
    int64_t length = read_number(file);
    int64_t *list = calloc(length + 1, sizeof *list);
    if (!list) abort();
    list[0] = length;
    for (int64_t at = 1; at <= length; at++) list[at] = read_number(file);
    return list;
}

// The layout is that of `verdicts.rs`.
static void read_verdicts(FILE *file) {
    int64_t sites = read_number(file);
    int64_t places = read_number(file);
    oracle_sites = calloc(sites, sizeof *oracle_sites);
    sources = calloc(places, 1);
    if (!oracle_sites || !sources) abort();
    for (Site *site = oracle_sites; site < oracle_sites + sites; site++) {
        site->class = read_number(file);
        site->pointer_safe = read_number(file);
        site->tag_tested = read_number(file);
        site->guard_bytes = read_number(file);
        site->claimed_start = read_number(file);
        site->claimed_end = read_number(file);
        site->zeroed = read_list(file);
        site->disjoint = read_list(file);
    }
    if (fread(sources, 1, places, file) != (size_t)places) abort();
}

static void catch_signals(void) {
    static char stack[SIGNAL_STACK_BYTES];
    static const int fatal[] = {SIGSEGV, SIGBUS, SIGILL, SIGTRAP};
    const stack_t alternate = {.ss_sp = stack, .ss_size = sizeof stack};
    const struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_ONSTACK | SA_NODEFER};
    sigaltstack(&alternate, NULL);
    for (size_t at = 0; at < sizeof fatal / sizeof *fatal; at++) sigaction(fatal[at], &action, NULL);
}

// A line holds whether to tamper with unprotected memory, then the four arguments of `main`.
static void run_trial(char *line, uint64_t number) {
    char *words[6] = {line};
    for (int at = 1; at < 5; at++) {
        while (*line != ' ') line++;
        *line++ = 0;
        words[at] = line;
    }
    oracle_trial = (Trial){.active = true, .tampering = *words[0] == '1', .number = number};
    oracle_trial.step_limit = STEPS_PER_TRIAL;
    for (int at = 0; at < 3; at++) oracle_trial.inputs[at] = strtol(words[at + 2], NULL, 10);
    random_state = number;
    oracle_release(0);
    ending = RETURNED;
    if (!sigsetjmp(trial_start, 0)) program_main(5, words);
    oracle_trial.active = false;
    const char *verdict = ending == RETURNED ? "returned" : "in-guard";
    printf("\n# %s\n", ending == ABANDONED || oracle_trial.misdeeds || oracle_trial.unrepeatable ? "misbehaved" : verdict);
}

int oracle_main(int argc, char **argv) {
    FILE *trials = open_named_by("ORACLE_TRIALS", "r");
    if (!trials) return program_main(argc, argv);
    catch_signals();
    char line[LINE_BYTES];
    for (uint64_t number = 0; fgets(line, sizeof line, trials); number++) run_trial(line, number);
    return fclose(trials);
}

// Runs before the program's own constructors.
__attribute__((constructor(101))) static void start(void) {
    FILE *verdicts = open_named_by("ORACLE_VERDICTS", "rb");
    findings = open_named_by("ORACLE_FINDINGS", "w");
    if (!verdicts || !findings) abort();
    read_verdicts(verdicts);
    (void)fclose(verdicts);
    oracle_start();
}
