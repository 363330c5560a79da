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

py::Ref ring_alarm(PyObject *python_frame) {
    const py::Ref number = py::integer(SIGALRM);
    const py::Ref handler = py::call_method(py::import("_signal"), "getsignal", number);
    return PyCallable_Check(handler) ? py::call(handler, number, python_frame) : py::none();
}

py::Ref on_tick(Arguments arguments) {
    expect_count("on_tick", arguments, 2, 2);
    // Under another language's function, it is not ours to stop.
    if (!Frame::innermost())
        return py::none();
    if (!pg::failed()) {
        end_grace();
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
