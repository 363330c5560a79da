#include "runtime/process_children.h"

#include "runtime/signals.h"

#include <cstdio>
#include <sys/wait.h>

namespace plcpy::process_parts {
namespace {

// Stands for children that the kernel does not list.
constexpr pid_t unknown = 0;

struct sigaction read_action() {
    struct sigaction action {};
    sigaction(SIGCHLD, nullptr, &action);
    return action;
}

// Those of this thread, whether or not they have ended.
std::vector<pid_t> children() {
    if (siginfo_t any{}; waitid(P_ALL, 0, &any, WEXITED | WNOHANG | WNOWAIT) != 0)
        return {};
    FILE *list = fopen("/proc/thread-self/children", "re");
    if (!list)
        return {unknown};
    std::vector<pid_t> found;
    // NOLINTNEXTLINE(bugprone-unchecked-string-to-number-conversion): it has only numbers
    for (pid_t child = 0; fscanf(list, "%d", &child) == 1;)
        found.push_back(child);
    fclose(list);
    return found;
}

bool has(const std::vector<pid_t> &list, pid_t child) {
    return std::ranges::find(list, child) != list.end();
}

} // namespace

void ChildSignal::note_server() {
    server_ = read_action();
    given_ = server_.sa_handler;
}

void ChildSignal::note_python() {
    const bool ignored = ignores();
    signals::spare_the_server(SIGCHLD);
    python_ = read_action();
    given_ = python_->sa_handler;
    if (given_ == server_.sa_handler || signals::is_wrapped(SIGCHLD))
        python_.reset();
    if (!ignores())
        return;
    if (!ignored) {
        set(server_);
        earlier_.clear();
        note_servers_children();
    }
    discard_pythons_children();
}

void ChildSignal::note_native() {
    if (read_action().sa_handler != given_ && !signals::is_wrapped(SIGCHLD))
        note_python();
}

void ChildSignal::give(bool ours) {
    if (!ours) {
        set(server_);
        earlier_ = children();
    } else if (ignores()) {
        note_servers_children();
        discard_pythons_children();
    } else { // a handler that was set in the postmaster
        set(*python_);
        note_python();
    }
}

void ChildSignal::set(const struct sigaction &action) {
    sigaction(SIGCHLD, &action, nullptr);
    given_ = action.sa_handler;
}

// They appear in the server's turn, and none outlasts its transaction.
void ChildSignal::note_servers_children() {
    const int64 now = GetCurrentTransactionStartTimestamp();
    if (std::exchange(transaction_, now) != now)
        servers_.clear();
    std::vector<pid_t> found = children();
    std::erase_if(found, [&](pid_t child) {
        return child != unknown && has(earlier_, child) && !has(servers_, child);
    });
    servers_ = std::move(found);
}

void ChildSignal::discard_pythons_children() {
    set(servers_.empty() ? *python_ : server_);
    if (servers_.empty()) {
        while (waitpid(-1, nullptr, WNOHANG) > 0) {
        }
    } else if (!has(servers_, unknown)) {
        for (const pid_t child : earlier_)
            if (child != unknown && !has(servers_, child))
                waitpid(child, nullptr, WNOHANG);
    }
}

} // namespace plcpy::process_parts
