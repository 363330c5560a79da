#include "runtime/process_state.h"

#include "py/intercept.h"
#include "runtime/boundary.h"
#include "runtime/frame.h"
#include "runtime/process_children.h"
#include "runtime/process_parts.h"
#include "runtime/signals.h"

#include <unistd.h>

namespace plcpy::process_state {
namespace {

using namespace process_parts;

struct Parts {
    Directory directory;
    Umask creation_mask;
    Locale locale;
    SignalMask signal_mask;
    ChildSignal child_signal;
    std::array<Stream, 3> streams{Stream(0), Stream(1), Stream(2)};

    template <class F> void for_each(F visit) {
        visit(directory);
        visit(creation_mask);
        visit(locale);
        visit(signal_mask);
        visit(child_signal);
        for (Stream &stream : streams)
            visit(stream);
    }
};

Parts &parts = *new Parts;

// The parts that may have changed since they were noted. The GIL guards these four.
enum Suspect { none = 0, directory = 1, creation_mask = 2, streams = 4, native = 15 };
int suspects = none;
int calls_under_way = 0;   // in other threads
bool server_waits = false; // for those; no more may start, or it could wait for ever
bool may_have_closed = false;

bool is_watching() { return pg::turn::is_ours && !process::is_child; }

void suspect(Suspect what) {
    suspects |= what;
    pg::turn::eventful = true;
}

void let_others_run() {
    PyThreadState *thread = PyEval_SaveThread();
    sched_yield();
    PyEval_RestoreThread(thread);
}

// Such a call lets go of the GIL, and would change the process under the server.
void wait_for_other_threads() {
    server_waits = true;
    while (calls_under_way > 0) {
        pg::turn::is_ours = true;
        let_others_run();
        pg::turn::is_ours = false;
    }
    server_waits = false;
}

void note_python() {
    if (suspects & directory)
        parts.directory.note_python();
    if (suspects & creation_mask)
        parts.creation_mask.note_python();
    for (Stream &stream : parts.streams) {
        if (suspects & streams || stream.differs())
            stream.note_python();
        if (suspects & streams)
            stream.keep_blocking();
    }
    if (suspects == native) {
        parts.signal_mask.note_native();
        parts.child_signal.note_native();
    }
    suspects = none;
}

void hand_over() noexcept {
    const bool ours = pg::turn::is_ours;
    pg::turn::eventful = false;
    if (process::is_child)
        return;
    const int saved_errno = errno;
    if (!ours) {
        wait_for_other_threads();
        note_python();
    }
    if (pg::turn::locale_version() != pg::turn::known_locale)
        ours ? parts.locale.note_server() : parts.locale.note_python();
    parts.for_each([&](auto &part) {
        if (!part.differs())
            return;
        pg::turn::eventful = true;
        part.give(ours);
    });
    signals::hand_over();
    pg::turn::known_locale = pg::turn::locale_version();
    errno = saved_errno;
}

// The scope of a call that may change those parts.
class Change {
public:
    explicit Change(Suspect what) : what_(is_watching() ? what : none) {
        if (what_ == none)
            return;
        while (in_other_thread_ && server_waits)
            let_others_run();
        suspect(what_);
        calls_under_way += in_other_thread_;
    }
    Change(const Change &) = delete;
    Change &operator=(const Change &) = delete;
    ~Change() {
        if (what_ == none || process::is_child)
            return;
        suspect(what_);
        calls_under_way -= in_other_thread_;
        if (what_ == streams) {
            may_have_closed = true;
            Frame::attention = true;
        }
    }

private:
    Suspect what_;
    int in_other_thread_ = process::in_backend_thread() ? 0 : 1;
};

template <Suspect what> struct Changes : Change {
    Changes(PyObject *, Arguments) : Change(what) {}
};

// An import may take any time, so nobody waits for it.
struct RunsNativeCode {
    RunsNativeCode(PyObject *, Arguments) {}
    RunsNativeCode(const RunsNativeCode &) = delete;
    RunsNativeCode &operator=(const RunsNativeCode &) = delete;
    ~RunsNativeCode() { suspect_native_code(); }
};

bool is_stream(long number) { return number >= STDIN_FILENO && number <= STDERR_FILENO; }

struct UsesDescriptors : Change {
    UsesDescriptors(PyObject *, Arguments arguments)
        : Change(std::ranges::any_of(arguments, may_be_stream) ? streams : none) {}

    static bool may_be_stream(PyObject *argument) {
        int overflow = 0;
        return !PyLong_Check(argument) || is_stream(PyLong_AsLongAndOverflow(argument, &overflow));
    }
};

// A library that wraps a standard stream in a file object of its own does not mean to end it.
class ClosesFile {
public:
    static inline PyObject *fileno = nullptr;

    ClosesFile(PyObject *file, Arguments)
        : number_(number_of(file)), change_(is_stream(number_) ? streams : none) {}
    ClosesFile(const ClosesFile &) = delete;
    ClosesFile &operator=(const ClosesFile &) = delete;
    ~ClosesFile() {
        if (is_stream(number_) && is_watching())
            parts.streams[number_].reopen();
    }

private:
    static long number_of(PyObject *file) {
        const py::Ref number = py::Ref::steal(PyObject_CallOneArg(fileno, file));
        if (!number)
            PyErr_Clear(); // it is closed already
        return number ? PyLong_AsLong(number) : -1;
    }

    long number_;
    Change change_;
};

class UsesSignalMask {
public:
    UsesSignalMask(PyObject *, Arguments) {
        if (watching_)
            parts.signal_mask.show_as_set();
    }
    UsesSignalMask(const UsesSignalMask &) = delete;
    UsesSignalMask &operator=(const UsesSignalMask &) = delete;
    ~UsesSignalMask() {
        if (!watching_)
            return;
        parts.signal_mask.note_python();
        pg::turn::eventful = true;
    }

private:
    bool watching_ = is_watching() && process::in_backend_thread();
};

py::Ref handler_was_set(Arguments arguments) {
    expect_count("handler_was_set", arguments, 1, 1);
    const auto number = static_cast<int>(py::as_integer(arguments[0]));
    if (is_watching() && number == SIGCHLD) {
        parts.child_signal.note_python();
        pg::turn::eventful = true;
    } else if (is_watching()) {
        signals::spare_the_server(number);
    }
    return py::none();
}

py::Ref open_stream(Arguments arguments) {
    expect_count("open_stream", arguments, 1, 1);
    if (const long number = py::as_integer(arguments[0]); is_stream(number) && is_watching())
        parts.streams[number].reopen();
    return py::Ref::borrow(arguments[0]);
}

} // namespace

PyMethodDef functions[] = {
    function<handler_was_set>("handler_was_set"), function<open_stream>("open_stream"), {}};

void note_server() {
    const pg::turn::Servers turn;
    parts.for_each([](auto &part) { part.note_server(); });
    pg::turn::known_locale = pg::turn::locale_version();
    pg::turn::hand_over = hand_over;
    pg::turn::eventful = true;
}

void watch() {
    const py::Ref os = py::import("posix");
    py::Intercept<Changes<directory>, 0>::install(py::attribute(os, "chdir"));
    py::Intercept<Changes<directory>, 1>::install(py::attribute(os, "fchdir"));
    py::Intercept<Changes<creation_mask>>::install(py::attribute(os, "umask"));
    py::Intercept<UsesDescriptors, 0>::install(py::attribute(os, "close"));
    py::Intercept<UsesDescriptors, 1>::install(py::attribute(os, "closerange"));
    py::Intercept<UsesDescriptors, 2>::install(py::attribute(os, "dup2"));
    py::Intercept<Changes<streams>>::install(py::attribute(os, "set_blocking"));
    const py::Ref file = py::attribute(py::import("_io"), "FileIO");
    ClosesFile::fileno = py::attribute(file, "fileno").release();
    py::Intercept<ClosesFile>::install(py::attribute(file, "close"));
    py::Intercept<UsesSignalMask>::install(py::attribute(py::import("_signal"), "pthread_sigmask"));
    py::Intercept<RunsNativeCode>::install(py::attribute(py::import("_imp"), "exec_dynamic"));
}

void suspend() {
    const pg::turn::Servers turn;
    for (Stream &stream : parts.streams)
        stream.forget();
    pg::turn::hand_over = []() noexcept {};
}

void suspect_native_code() {
    if (is_watching())
        suspect(native);
}

void reopen_streams() {
    if (std::exchange(may_have_closed, false))
        for (const Stream &stream : parts.streams)
            stream.reopen();
}

} // namespace plcpy::process_state
