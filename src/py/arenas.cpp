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

bool is_served(const void *enabled, size_t size) {
    return size == arena_size && *static_cast<const bool *>(enabled);
}

void *allocate(void *enabled, size_t size) {
    const bool served = is_served(enabled, size);
    if (served && spare_count > 0)
        return spare[--spare_count];
    const int flags = MAP_PRIVATE | MAP_ANONYMOUS | (served ? MAP_POPULATE : 0);
    void *memory = mmap(nullptr, size, PROT_READ | PROT_WRITE, flags, -1, 0);
    return memory == MAP_FAILED ? nullptr : memory;
}

void release(void *enabled, void *memory, size_t size) {
    if (is_served(enabled, size) && spare_count < spare.size())
        spare[spare_count++] = memory;
    else
        munmap(memory, size);
}

} // namespace

// Python's own allocator also uses mmap, so arenas that exist already can be released here.
void use_populated_arenas(bool *enabled) {
    PyObjectArenaAllocator allocator{enabled, allocate, release};
    PyObject_SetArenaAllocator(&allocator);
}

} // namespace plcpy::py
