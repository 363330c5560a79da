// What becomes of SIGCHLD: a part of the process's state, with the steps of process_parts.h.
//
// A backend needs no exchange for a handler, since signals.h keeps that for Python's turn. To
// ignore the signal is to discard each child's status, and that must spare the server's children,
// as in COPY FROM PROGRAM.
#pragma once

#include "pg/server.h"

#include <csignal>

namespace plcpy::process_parts {

class ChildSignal {
public:
    void note_server();
    void note_python();
    bool differs() const { return python_.has_value(); }
    void give(bool ours);

    void note_native();

private:
    bool ignores() const { return python_ && python_->sa_handler == SIG_IGN; }
    void set(const struct sigaction &action);
    void note_servers_children();
    void discard_pythons_children();

    struct sigaction server_ {};
    std::optional<struct sigaction> python_;
    sighandler_t given_ = SIG_DFL;

    // These are kept up only while Python ignores the signal.
    std::vector<pid_t> earlier_; // the children when the server's turn began
    std::vector<pid_t> servers_; // those that may be the server's
    int64 transaction_ = 0;      // the start of the one that they belong to
};

} // namespace plcpy::process_parts
