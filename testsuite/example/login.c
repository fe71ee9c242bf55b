// Greets a user. A name of 16 bytes or more overflows its buffer.
#include <stdio.h>
#include <string.h>

int main(int argc, char **argv) {
    char role[16] = "guest";
    char name[16];
    if (argc != 2) return 2;
    strcpy(name, argv[1]);
    printf("%.16s is logged in as %s\n", name, role);
}
