// One counter moves by the most negative step while another counts down.
#include <stdio.h>

int main(int count, char **arguments) {
    char seen[2] = {0, 0};
    unsigned long sign = 0;
    for (long left = count + 3; left != 0; left--) seen[sign >> 63]++, sign += 1UL << 63;
    puts(seen[0] == 2 && seen[1] == 2 ? "ok" : "miscounted");
}
