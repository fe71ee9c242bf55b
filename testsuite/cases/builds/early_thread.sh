# A thread that a plain library's constructor starts, before any hardened constructor, may be given pointers to
# protected stacks. Linux refuses those with EFAULT unless the thread has inherited the runtime's mode.
cat >pool.c <<'C'
#include <pthread.h>
#include <sys/prctl.h>
static void *ask(void *unused) { return (void *)(long)prctl(PR_GET_TAGGED_ADDR_CTRL, 0, 0, 0, 0); }
static void *mode;
__attribute__((constructor)) static void start(void) {
    pthread_t thread;
    pthread_create(&thread, NULL, ask, NULL), pthread_join(thread, &mode);
}
int takes_tags(void) { return ((long)mode & (PR_TAGGED_ADDR_ENABLE | PR_MTE_TCF_MASK)) == (PR_TAGGED_ADDR_ENABLE | PR_MTE_TCF_SYNC); }
C
echo 'int takes_tags(void); int fails(void) { return !takes_tags(); }' >user.c
echo 'int fails(void); int main(void) { return fails(); }' >main.c
plain="clang-19 --target=aarch64-linux-gnu -fuse-ld=lld"
$plain -fPIC -shared pool.c -o libpool.so
$CC --colorstack-allow-unhardened -Wl,--gc-sections main.c user.c ./libpool.so -o program
$CC --colorstack-allow-unhardened -Wl,--gc-sections -fPIC -shared user.c ./libpool.so -o libuser.so
$plain main.c ./libuser.so -o host
$RUN ./program && $RUN ./host && echo ok
