// Signals, shared between the server and Python.
//
// The server's handlers stay in charge: ours call them, and then start a timer if an interrupt is
// pending. The timer's signal, the "tick", does not restart system calls, so it gets Python out of
// any wait and into its handler for that signal (see interrupts.h). It comes only in Python's turn,
// since the server expects its own reads and writes to be restarted.
#pragma once

#include "py/object.h"

#include <csignal>

namespace plcpy::signals {

int tick_signal();

// Call in the backend, once Python has a handler for the tick.
void install();

// Takes the signals back from native code that may have replaced a handler.
void reinstall();

void start_ticking();
void stop_timers();

// The turn has passed.
void hand_over();

// Has a handler that Python has just set interrupt system calls only in Python's turn.
void spare_the_server(int number);

// The mask that Python asked for, but as the server has it for the signals that are not Python's.
sigset_t allowed_mask(const sigset_t &asked, const sigset_t &servers);

// Whether signal.alarm()'s time has come since the last call. That is announced by a tick too.
bool take_alarm();

// For a forked child. Safe where only a signal handler's calls are.
void restore_defaults();

// What plcpy._engine.start builds its versions of signal.signal and signal.alarm on.
extern PyMethodDef functions[];

} // namespace plcpy::signals
