// Which thread and process are the backend. Python code can make others.
#pragma once

#include "py/object.h"

#include <pthread.h>

namespace plcpy::process {

inline pthread_t backend_thread;

// True in a process that Python code forked from the backend.
inline bool is_child = false;

inline bool in_backend_thread() {
    return pthread_equal(pthread_self(), backend_thread) != 0 && !is_child;
}

// Call in the backend, once.
void attach();

// A child that returns from the function must end there, since it cannot go back into the server.
// `exception` is what it raised, if anything.
[[noreturn]] void exit_child(PyObject *exception);

} // namespace plcpy::process
