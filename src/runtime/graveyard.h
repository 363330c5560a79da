// Python objects whose release has to wait. A memory context can be deleted during an abort, where
// no Python may run, so its callback only leaves them here.
#pragma once

#include "pg/server.h"

namespace plcpy::graveyard {

inline bool occupied = false;

// `release(remains)` will run with the database closed, at the next call or commit.
void bury(void (*release)(void *), void *remains) noexcept;

template <class T> void bury(T *object) noexcept {
    bury([](void *remains) { delete static_cast<T *>(remains); }, object);
}

void clear();

} // namespace plcpy::graveyard
