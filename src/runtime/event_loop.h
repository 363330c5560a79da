// What plcpy._engine.awaiting needs of the library, to run a body that awaits.
#pragma once

#include "py/object.h"

namespace plcpy::event_loop {

// While one lasts, asyncio sees no running loop and no current task. A function that is called by
// a task's query may so run a loop itself.
class Aside {
public:
    explicit Aside(bool wanted) {
        if (wanted) [[unlikely]]
            begin();
    }
    Aside(const Aside &) = delete;
    Aside &operator=(const Aside &) = delete;
    ~Aside() {
        if (loop_) [[unlikely]]
            end();
    }

private:
    void begin();
    void end() noexcept;

    PyObject *loop_ = nullptr; // owned; not a py::Ref, so that an idle Aside costs one test
    PyObject *task_ = nullptr;
};

extern PyMethodDef functions[];

} // namespace plcpy::event_loop
