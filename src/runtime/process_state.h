// Python and the server each keep their own directory, locale, umask, signal mask, SIGCHLD and
// standard streams. A part that differs is exchanged whenever the turn passes (see pg/turn.h).
//
// To look at most of them takes a system call. So that is done only after Python has called a
// function that changes one, and now and then for the sake of native code.
#pragma once

#include "py/object.h"

namespace plcpy::process_state {

// Takes the process as it is for the server's. Call it before any code of the user's has run here:
// in the postmaster, and again in the backend.
void note_server();

// Starts to watch Python's functions. Once is enough for a process and those that it forks.
void watch();

// Leaves the process as the server's until note_server(). The postmaster has yet to redirect its
// streams, and a backend's signals are not its own. Python keeps its other parts.
void suspend();

// Has every part looked at when the turn next passes to the server.
void suspect_native_code();

// A stream that Python has closed is the server's again after the call.
void reopen_streams();

// What plcpy._engine.start builds sys.stdout.fileno() on.
extern PyMethodDef functions[];

} // namespace plcpy::process_state
