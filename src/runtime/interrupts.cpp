#include "runtime/interrupts.h"

#include "runtime/boundary.h"
#include "runtime/frame.h"
#include "runtime/signals.h"

#include <chrono>

namespace plcpy::interrupts {
namespace {

using Clock = std::chrono::steady_clock;
constexpr auto grace = std::chrono::milliseconds(40);

Clock::time_point deadline;

// A debugger's or coverage tool's trace function, while ours takes its place.
Py_tracefunc displaced_function = nullptr;
PyObject *displaced_object = nullptr;
bool enforcing = false;

int raise_at_each_step(PyObject *, PyFrameObject *, int event, PyObject *) noexcept {
    if (!pg::failed() || (event != PyTrace_LINE && event != PyTrace_CALL))
        return 0;
    trampoline([]() -> py::Ref { throw pg::Error(pg::failure()); });
    return -1;
}

void enforce() {
    const PyThreadState *thread = PyThreadState_Get();
    if (thread->c_tracefunc == raise_at_each_step)
        return;
    if (!std::exchange(enforcing, true)) {
        displaced_function = thread->c_tracefunc;
        displaced_object = Py_XNewRef(thread->c_traceobj);
    }
    PyEval_SetTrace(raise_at_each_step, nullptr);
}

bool is_importing_from_disk(PyObject *python_frame) {
    for (py::Ref frame = py::Ref::borrow(python_frame); frame != Py_None;
         frame = py::attribute(frame, "f_back")) {
        const py::Ref file = py::attribute(py::attribute(frame, "f_code"), "co_filename");
        if (PyUnicode_CompareWithASCIIString(file, "<frozen importlib._bootstrap_external>") == 0)
            return true;
    }
    return false;
}

// A package whose import is cut short often cannot be imported again by that process. So a cancel
// waits for one, for as long as it goes on loading modules.
bool waits_for_import(Frame &frame, PyObject *python_frame) {
    constexpr int most_idle_ticks = 12, most_ticks = 600;
    static struct {
        uint64 frame;
        Py_ssize_t modules;
        int ticks, idle_ticks;
    } wait;
    if (!QueryCancelPending || ProcDiePending || !is_importing_from_disk(python_frame))
        return false;
    if (wait.frame != frame.serial())
        wait = {frame.serial(), 0, 0, 0};
    const Py_ssize_t modules = PyDict_GET_SIZE(PyImport_GetModuleDict());
    wait.idle_ticks = std::exchange(wait.modules, modules) == modules ? wait.idle_ticks + 1 : 0;
    return wait.idle_ticks < most_idle_ticks && ++wait.ticks < most_ticks;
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
    start_grace();
    if (Clock::now() < deadline)
        return py::none();
    enforce();
    throw pg::Error(pg::failure());
}

} // namespace

void install() {
    static PyMethodDef handler = function<on_tick>("on_tick");
    py::call_method(py::import("_signal"), "signal", py::integer(signals::tick_signal()),
                    py::own(PyCFunction_New(&handler, nullptr)));
    signals::install();
}

void start_grace() {
    if (!in_grace)
        deadline = Clock::now() + grace;
    in_grace = true;
    signals::start_ticking();
}

void end_grace() {
    in_grace = false;
    stop_enforcing();
}

void stop_enforcing() {
    if (std::exchange(enforcing, false))
        PyEval_SetTrace(displaced_function, py::Ref::steal(displaced_object));
}

} // namespace plcpy::interrupts
