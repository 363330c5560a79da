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

// Wraps the handler that Python has just set, so that it interrupts system calls only in Python's
// turn. SIGCHLD's is not even called before then, since it might take a child of the server's.
void spare_the_server(int number);
bool is_wrapped(int number);

// A signal that only Python has blocked has to wait for it. No mask can see to that, since the
// server resets its own after each error. So between hold_blocked(true) and hold_blocked(false) a
// handler blocks such a signal as it arrives, and sends it again.
void note_blocked(const sigset_t &pythons, const sigset_t &servers);
void hold_blocked(bool hold);

// The mask that Python asked for, but as the server has it for the signals that are not Python's.
sigset_t allowed_mask(const sigset_t &asked, const sigset_t &servers);

// Whether signal.alarm()'s time has come since the last call. That is announced by a tick too.
bool take_alarm();

// For a forked child. Safe where only a signal handler's calls are.
void restore_defaults();

// What plcpy._engine.start builds its versions of signal.signal and signal.alarm on.
extern PyMethodDef functions[];

} // namespace plcpy::signals
