#include "runtime/graveyard.h"

#include "runtime/frame.h"

namespace plcpy::graveyard {
namespace {

struct Grave {
    void (*release)(void *);
    void *remains;
};

std::vector<Grave> &graves = *new std::vector<Grave>;

} // namespace

void bury(void (*release)(void *), void *remains) noexcept {
    try {
        graves.push_back({release, remains});
        occupied = true;
    } catch (const std::bad_alloc &) {
        // Ignored: leaking it is all that is safe.
    }
}

void clear() {
    Frame frame(nullptr);
    frame.run([] {
        while (!graves.empty() && !pg::failed()) {
            const Grave grave = graves.back();
            graves.pop_back();
            grave.release(grave.remains);
        }
        occupied = !graves.empty();
        if (!occupied && graves.capacity() > 1024)
            graves.shrink_to_fit();
        return true;
    });
}

} // namespace plcpy::graveyard
