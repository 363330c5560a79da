// What a cancel has to know of asyncio. None of this imports it.
#pragma once

#include "py/object.h"

#include <vector>

namespace plcpy::event_loops {

// Remembers the running loop, if any, as one that a cancel has interrupted.
void note_interrupted();
bool any_interrupted();

// Whether the running loop goes on as if nothing had happened, since the exception, which may be
// null, has only ended a task or a callback. Runs Python code.
bool has_put_aside(PyObject *exception);

// Has the running loop call this before all else, where an exception leaves the loop. Does nothing
// unless that is one of asyncio's own.
void call_next(PyObject *callable);

// For each task that an interrupted loop has left suspended, something to call that runs its
// cleanup. Left to the garbage collector, that would run in some other function.
std::vector<py::Ref> take_cleanups();

// Forgets the loops, and has asyncio do so if no Python is running.
void reset();

} // namespace plcpy::event_loops
