#include "py/arenas.h"

#include "py/object.h"

#include <array>
#include <sys/mman.h>

namespace plcpy::py {
namespace {

// The interpreter also takes its much smaller frame stacks from this allocator.
constexpr size_t arena_size = 1 << 20;

std::array<void *, 8> spare;
size_t spare_count = 0;

void *allocate(void *, size_t size) {
    if (size == arena_size && spare_count > 0)
        return spare[--spare_count];
    const int flags = MAP_PRIVATE | MAP_ANONYMOUS | (size == arena_size ? MAP_POPULATE : 0);
    void *memory = mmap(nullptr, size, PROT_READ | PROT_WRITE, flags, -1, 0);
    return memory == MAP_FAILED ? nullptr : memory;
}

void release(void *, void *memory, size_t size) {
    if (size == arena_size && spare_count < spare.size())
        spare[spare_count++] = memory;
    else
        munmap(memory, size);
}

} // namespace

// Python's own allocator also uses mmap, so arenas that exist already can be released here.
void use_populated_arenas() {
    PyObjectArenaAllocator allocator{nullptr, allocate, release};
    PyObject_SetArenaAllocator(&allocator);
}

} // namespace plcpy::py
