// analyzer: --models {dir}/user_models.models
void fetch(void *to, unsigned long count);
char *find(char *text);
void remember(void *);

void modelled(void) {
    int four[4];  // expect: safe
    int three[3]; // expect: unsafe because out-of-bounds
    char text[8]; // expect: guarded
    char kept[8]; // expect: unsafe because kept-by-callee
    fetch(four, 4);
    fetch(three, 4);
    *find(text) = 0;
    remember(kept);
}
