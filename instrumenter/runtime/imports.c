/* Leading other objects' calls of longjmp to a library that is loaded too late for its own definitions to be found.
 *
 * Otherwise a jump over its frames would leave their tags, and glibc's fortified longjmp would refuse to make it. */
#include "runtime.h"
#include <dlfcn.h>
#include <link.h>

struct change {
    bool undo;
    uintptr_t plain, checked; /* The C library's. */
};

struct object {
    uintptr_t base, sealed_start, sealed_end;
    uintptr_t dynamic[DT_NUM];
};

static bool equals(const char *a, const char *b) {
    while (*a && *a == *b) a++, b++;
    return *a == *b;
}

/* The loader relocates these entries in some objects only. */
static const void *table(const struct object *object, int kind) {
    uintptr_t address = object->dynamic[kind];
    return (const void *)(address < object->base ? address + object->base : address);
}

static void write_import(const struct object *object, uintptr_t *import, uintptr_t function) {
    uintptr_t page = page_start((uintptr_t)import);
    bool is_sealed = page_start(object->sealed_start) <= page && page < page_start(object->sealed_end);
    if (is_sealed && short_call(SYS_mprotect, page, settings.page_size, PROT_READ | PROT_WRITE)) return;
    __atomic_store_n(import, function, __ATOMIC_RELAXED);
    if (is_sealed) short_call(SYS_mprotect, page, settings.page_size, PROT_READ);
}

static void change_imports(const struct object *object, int list, int list_size, const struct change *change) {
    const Elf64_Rela *relocations = table(object, list);
    const Elf64_Sym *symbols = table(object, DT_SYMTAB);
    for (size_t i = 0; i < object->dynamic[list_size] / sizeof *relocations; i++) {
        uintptr_t kind = ELF64_R_TYPE(relocations[i].r_info);
        if (kind != R_AARCH64_JUMP_SLOT && kind != R_AARCH64_GLOB_DAT && kind != R_AARCH64_ABS64) continue;
        const Elf64_Sym *symbol = &symbols[ELF64_R_SYM(relocations[i].r_info)];
        const char *name = (const char *)table(object, DT_STRTAB) + symbol->st_name;
        bool is_checked = equals(name, "__longjmp_chk");
        bool is_plain = equals(name, "longjmp") || equals(name, "_longjmp") || equals(name, "siglongjmp");
        if (!is_checked && !is_plain) continue;
        uintptr_t *import = (uintptr_t *)(object->base + relocations[i].r_offset);
        uintptr_t ours = is_checked ? (uintptr_t)__colorstack_longjmp_checked : (uintptr_t)__colorstack_longjmp;
        uintptr_t theirs = is_checked ? change->checked : change->plain;
        if (change->undo) {
            if (*import == ours) write_import(object, import, theirs);
        } else if (kind != R_AARCH64_ABS64 || *import == theirs) {
            /* A variable may have been given another value since. */
            write_import(object, import, ours);
        }
    }
}

static int change_object(struct dl_phdr_info *loaded, size_t size, void *change) {
    (void)size;
    struct object object = {.base = loaded->dlpi_addr};
    for (const Elf64_Phdr *segment = loaded->dlpi_phdr; segment < loaded->dlpi_phdr + loaded->dlpi_phnum; segment++) {
        uintptr_t start = object.base + segment->p_vaddr;
        if (segment->p_type == PT_GNU_RELRO) object.sealed_start = start, object.sealed_end = start + segment->p_memsz;
        if (segment->p_type != PT_DYNAMIC) continue;
        for (const Elf64_Dyn *entry = (const Elf64_Dyn *)start; entry->d_tag != DT_NULL; entry++)
            if (entry->d_tag > 0 && entry->d_tag < DT_NUM) object.dynamic[entry->d_tag] = entry->d_un.d_val;
    }
    change_imports(&object, DT_JMPREL, DT_PLTRELSZ, change);
    change_imports(&object, DT_RELA, DT_RELASZ, change);
    return 0;
}

void __colorstack_redirect_jumps(bool undo) {
    if (__libc_siglongjmp) return;
    void *plain = dlsym(RTLD_DEFAULT, "siglongjmp"), *checked = dlsym(RTLD_DEFAULT, "__longjmp_chk");
    struct change change = {undo, (uintptr_t)plain, (uintptr_t)checked};
    /* Any other definition is a hardened module's, which serves all. */
    if (change.plain == (uintptr_t)settings.jump) dl_iterate_phdr(change_object, &change);
}
