#include "runtime/interrupts.h"

#include "py/compat.h"
#include "runtime/boundary.h"
#include "runtime/exceptions.h"
#include "runtime/frame.h"
#include "runtime/signals.h"

#include <chrono>

namespace plcpy::interrupts {
namespace {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

// A "strike" is an exception for code whose time has run out. These add up to less than a second.
constexpr Clock::duration first_allowance = 700ms, second_allowance = 100ms;
constexpr int strikes_before_distrust = 3; // from then on, to keep the exception is to swallow it
constexpr int most_strikes = 9;            // from then on, every line raises

// How far the unwinding has got: a frame nearer the bottom, or further on in the same frame.
using Position = std::pair<long long, long long>;

struct Grace {
    Clock::time_point deadline;
    Clock::duration allowance = first_allowance;
    Position furthest{LLONG_MIN, 0};
    int strikes = 0;
    PyObject *latest = nullptr; // a weak reference to the exception that was raised last
} grace;

// A debugger's or coverage tool's trace function, while ours takes its place.
Py_tracefunc displaced_function = nullptr;
PyObject *displaced_object = nullptr;
bool enforcing = false;

// Calls `test` on a frame and those below it, until it gives true.
template <class F> bool any_frame(PyObject *top, F test) {
    for (py::Ref frame = py::Ref::borrow(top); frame != Py_None;
         frame = py::attribute(frame, "f_back"))
        if (test(frame.get()))
            return true;
    return false;
}

// The exception that an `except`, `finally` or `with` is dealing with, if it stems from ours.
py::Ref handled_abort() {
    constexpr int longest_chain = 100;
    py::Ref handled = py::handled_exception();
    py::Ref link = handled;
    for (int i = 0; link && i < longest_chain; i++) {
        if (PyErr_GivenExceptionMatches(link, exceptions::aborted))
            return handled;
        link = py::Ref::steal(PyException_GetContext(link));
    }
    return {};
}

// A traceback starts at the frame that is handling its exception. No loop can move on for ever.
bool cleanup_has_moved_on() {
    const py::Ref exception = handled_abort();
    const py::Ref traceback =
        py::Ref::steal(exception ? PyException_GetTraceback(exception) : nullptr);
    if (!traceback)
        return false;
    const py::Ref frame = py::attribute(traceback, "tb_frame");
    Position position{0, py::as_integer(py::attribute(frame, "f_lasti"))};
    any_frame(frame, [&](PyObject *) { return position.first-- == LLONG_MIN; });
    if (position <= grace.furthest)
        return false;
    grace.furthest = position;
    return true;
}

// A call with nothing being handled may be a finaliser's, as the stack unwinds.
bool is_swallowed(PyFrameObject *frame, int event) {
    if (grace.strikes >= most_strikes || !grace.latest || py::call(grace.latest) == Py_None)
        return true;
    return grace.strikes >= strikes_before_distrust && event == PyTrace_LINE &&
           !py::handled_exception() && !py::is_entering_handler(frame);
}

int raise_if_swallowed(PyObject *, PyFrameObject *frame, int event, PyObject *) noexcept {
    if (!pg::failed() || (event != PyTrace_LINE && event != PyTrace_CALL))
        return 0;
    PyObject *result = trampoline([&] {
        if (is_swallowed(frame, event))
            throw pg::Error(pg::failure());
        return py::none();
    });
    return py::Ref::steal(result) ? 0 : -1;
}

void enforce() {
    const PyThreadState *thread = PyThreadState_Get();
    if (thread->c_tracefunc == raise_if_swallowed)
        return;
    if (!std::exchange(enforcing, true)) {
        displaced_function = thread->c_tracefunc;
        displaced_object = Py_XNewRef(thread->c_traceobj);
    }
    PyEval_SetTrace(raise_if_swallowed, nullptr);
}

[[noreturn]] void strike() {
    grace.allowance = grace.strikes++ == 0 ? second_allowance : grace.allowance / 2;
    grace.deadline = Clock::now() + grace.allowance;
    enforce();
    throw pg::Error(pg::failure());
}

bool is_importing_from_disk(PyObject *python_frame) {
    return any_frame(python_frame, [](PyObject *frame) {
        const py::Ref file = py::attribute(py::attribute(frame, "f_code"), "co_filename");
        return PyUnicode_CompareWithASCIIString(file, "<frozen importlib._bootstrap_external>") ==
               0;
    });
}

// A package whose import is cut short often cannot be imported again by that process. So a cancel
// waits for one, for as long as it goes on loading modules.
bool waits_for_import(Frame &frame, PyObject *python_frame) {
    static struct {
        uint64 frame;
        Py_ssize_t modules;
        Clock::time_point start, last_module;
    } wait;
    if (!QueryCancelPending || ProcDiePending || !is_importing_from_disk(python_frame))
        return false;
    const Clock::time_point now = Clock::now();
    if (wait.frame != frame.serial())
        wait = {frame.serial(), 0, now, now};
    const Py_ssize_t modules = PyDict_GET_SIZE(PyImport_GetModuleDict());
    if (std::exchange(wait.modules, modules) != modules)
        wait.last_module = now;
    return now < wait.last_module + 60ms && now < wait.start + 3s;
}

py::Ref ring_alarm(PyObject *python_frame) {
    const py::Ref number = py::integer(SIGALRM);
    const py::Ref handler = py::call_method(py::import("_signal"), "getsignal", number);
    return PyCallable_Check(handler) ? py::call(handler, number, python_frame) : py::none();
}

py::Ref on_tick(Arguments arguments) {
    expect_count("on_tick", arguments, 2, 2);
    // Under another language's function, it is not ours to stop.
    Frame *frame = Frame::innermost();
    if (!frame)
        return py::none();
    if (!pg::failed()) {
        end_grace();
        if (!waits_for_import(*frame, arguments[1]))
            pg::check_interrupts();
        return signals::take_alarm() ? ring_alarm(arguments[1]) : py::none();
    }
    if (ProcDiePending)
        pg::guard_harmless([] { CHECK_FOR_INTERRUPTS(); });
    start_grace(nullptr);
    if (cleanup_has_moved_on())
        grace.deadline = Clock::now() + grace.allowance;
    if (Clock::now() >= grace.deadline)
        strike();
    return py::none();
}

// The exception may have come just as asyncio was starting or stopping its loop.
void reset_asyncio() {
    try {
        if (const py::Ref events = py::imported("asyncio.events"); events && !PyEval_GetFrame())
            py::call_method(events, "_set_running_loop", Py_None);
    } catch (const py::Error &) {
        // Ignored: the statement is failing already.
    }
}

} // namespace

void install() {
    static PyMethodDef handler = function<on_tick>("on_tick");
    py::call_method(py::import("_signal"), "signal", py::integer(signals::tick_signal()),
                    py::own(PyCFunction_New(&handler, nullptr)));
    signals::install();
}

void start_grace(PyObject *exception) {
    if (exception)
        Py_XSETREF(grace.latest, py::own(PyWeakref_NewRef(exception, nullptr)).release());
    if (!std::exchange(in_grace, true))
        grace.deadline = Clock::now() + grace.allowance;
    signals::start_ticking();
}

void stop_enforcing() {
    if (std::exchange(enforcing, false))
        PyEval_SetTrace(displaced_function, py::Ref::steal(displaced_object));
}

void end_grace() {
    if (!std::exchange(in_grace, false))
        return;
    stop_enforcing();
    Py_XDECREF(std::exchange(grace, {}).latest);
    reset_asyncio();
}

} // namespace plcpy::interrupts
