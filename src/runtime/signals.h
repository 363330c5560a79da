// Signals, shared between the server and Python.
//
// The server's handlers stay in charge: ours call them, and then start a timer if an interrupt is
// pending. The timer's signal, the "tick", does not restart system calls, so it gets Python out of
// any wait and into its handler for that signal (see interrupts.h).
#pragma once

#include "py/object.h"

namespace plcpy::signals {

int tick_signal();

// Call in the backend, once Python has a handler for the tick.
void install();

// Takes the signals back from native code that may have replaced a handler.
void reinstall();

void start_ticking();
void stop_timers();

// Whether signal.alarm()'s time has come since the last call. That is announced by a tick too.
bool take_alarm();

// For a forked child. Safe where only a signal handler's calls are.
void restore_defaults();

// What plcpy._start builds its versions of signal.signal and signal.alarm on.
extern PyMethodDef functions[];

} // namespace plcpy::signals
