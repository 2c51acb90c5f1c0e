/* Debian's unwinder calls this function of glibc to find a program's unwind tables. This version
 * lets the tests use that unwinder with musl. */

#define _GNU_SOURCE
#include <link.h>
#include <stddef.h>
#include <stdint.h>

/* The start of glibc's struct dl_find_object, on x86-64 and AArch64. */
struct found {
  unsigned long long flags;
  void *map_start, *map_end, *link_map, *eh_frame;
};

struct search {
  uintptr_t address;
  struct found *found;
};

static int visit(struct dl_phdr_info *object, size_t size, void *context) {
  (void)size;
  const struct search *search = context;
  int holds_address = 0;
  search->found->eh_frame = NULL;
  for (int i = 0; i < object->dlpi_phnum; i++) {
    const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
    const uintptr_t start = object->dlpi_addr + segment->p_vaddr;
    if (segment->p_type == PT_GNU_EH_FRAME) search->found->eh_frame = (void *)start;
    holds_address |= segment->p_type == PT_LOAD && search->address - start < segment->p_memsz;
  }
  return holds_address;
}

int _dl_find_object(void *address, struct found *found) {
  return dl_iterate_phdr(visit, &(struct search){(uintptr_t)address, found}) ? 0 : -1;
}
