// The guest's first process: runs each of /programs, and reports its output and wait status on the console.
#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/reboot.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

enum { SECONDS_EACH = 300 };

static void start(char *program) {
    dup2(open("/dev/null", O_RDONLY), 0);
    dup2(creat("/stdout", 0666), 1);
    dup2(creat("/stderr", 0666), 2);
    alarm(SECONDS_EACH);
    execv(program, (char *[]){program, NULL});
    perror(program);
    _exit(127);
}

static void print_file(const char *label, const char *path) {
    char line[256];
    FILE *file = fopen(path, "r");
    for (int count = 0; count < 20 && fgets(line, sizeof line, file); count++)
        printf("%s %.*s\n", label, (int)strcspn(line, "\n"), line);
    fclose(file);
}

int main(void) {
    glob_t programs = {0};
    if (mount("proc", "/proc", "proc", 0, NULL) || mount("dev", "/dev", "devtmpfs", 0, NULL) || chdir("/tmp"))
        perror("init");
    glob("/programs/*", 0, NULL, &programs);
    for (size_t i = 0; i < programs.gl_pathc; i++) {
        int status;
        pid_t child = fork();
        if (!child) start(programs.gl_pathv[i]);
        while (wait(&status) != child) {}
        print_file("@stdout", "/stdout");
        print_file("@stderr", "/stderr");
        printf("@ended %s %d\n", strrchr(programs.gl_pathv[i], '/') + 1, status);
        fflush(stdout);
    }
    tcdrain(1);
    return reboot(RB_POWER_OFF);
}
