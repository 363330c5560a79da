// Stopping Python when the server wants the statement to end.
//
// A tick (see signals.h) makes Python ask the server what is pending. An error poisons the call and
// starts a short grace for `finally` blocks. After it, every step that Python takes raises again.
#pragma once

#include <csignal>

namespace plcpy::interrupts {

inline volatile sig_atomic_t in_grace = false;

// Call in the backend, once.
void install();

// Nested calls share one grace, so a second start changes nothing.
void start_grace();
void end_grace();

// Lets Python run again, but the grace stays over.
void stop_enforcing();

} // namespace plcpy::interrupts
