// Stopping Python when the server wants the statement to end.
//
// A tick (see signals.h) makes Python ask the server what is pending. An error poisons the call,
// and its exception starts the grace: the time in which cleanup code runs undisturbed. That lasts
// for as long as the cleanup moves on. Code that is stuck, or has swallowed the exception, gets
// another one, so that the cleanup further out still runs. The grace gets shorter only for code
// that fights. An exception that a finaliser or an event loop has lost is raised again at once.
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

// Python is dropping this exception, which has left a finaliser. Call from sys.unraisablehook.
void note_unraisable(PyObject *exception);

// The user's code has been left, and Python is needed for the report.
void stop_enforcing();

// The same, and runs the cleanup of the coroutines that it has left suspended. The database must
// be closed.
void finish_cleanup();

// The server has recovered, or the outermost call is ending.
void end_grace();

} // namespace plcpy::interrupts
