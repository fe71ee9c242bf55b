// A program that registers conversions of its own may have given any of them another meaning.
#include <printf.h>
#include <stdio.h>

void show(printf_function print, printf_arginfo_size_function describe) {
    char name[8] = "name"; // expect: unsafe because variadic-argument
    char digits[16];       // expect: unsafe because out-of-bounds
    register_printf_specifier('d', print, describe);
    printf("%d %.4s\n", 1, name);
    sprintf(digits, "%d", 1);
}
