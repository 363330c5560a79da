// Python objects whose release has to wait for a frame that is fit for it. A memory context can be
// deleted during an abort, where no Python may run, so its callback only leaves them here.
#pragma once

#include "pg/server.h"

namespace plcpy::graveyard {

inline bool occupied = false;

// `release(remains)` will run with the database closed, at the next call or commit.
void bury(void (*release)(void *), void *remains) noexcept;

// Makes an object that holds Python objects and outlives the frame that made it. Wherever its last
// owner lets go, it is destroyed here.
template <class T, class... Arguments> std::shared_ptr<T> share(Arguments &&...arguments) {
    const auto bury_it = [](T *object) {
        bury([](void *remains) { delete static_cast<T *>(remains); }, object);
    };
    return {new T(std::forward<Arguments>(arguments)...), bury_it};
}

void clear();

} // namespace plcpy::graveyard
