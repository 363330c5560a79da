// Stopping Python when the server wants the statement to end.
//
// A tick (see signals.h) makes Python ask the server what is pending. An error poisons the call,
// and its exception starts the grace: the time in which cleanup code runs undisturbed. That lasts
// for as long as the cleanup moves on. Code that is stuck, or has swallowed the exception, gets
// another one, so that the cleanup further out still runs, and each time the grace is shorter.
#pragma once

#include "py/object.h"

#include <csignal>

namespace plcpy::interrupts {

inline volatile sig_atomic_t in_grace = false;

// Call in the backend, once.
void install();

// Python is being given this exception, if any, for a failure that it cannot recover from. Nested
// calls share one grace.
void start_grace(PyObject *exception);

// The user's code has been left, and Python is needed for the report.
void stop_enforcing();

// The server has recovered, or the outermost call is ending.
void end_grace();

} // namespace plcpy::interrupts
