#include "runtime/event_loop.h"

#include "runtime/boundary.h"
#include "runtime/frame.h"

namespace plcpy::event_loop {
namespace {

// These three are written in C, so no cancel can come in the middle of one.
py::Import set_running_loop("asyncio", "_set_running_loop");
py::Import enter_task("asyncio", "_enter_task");
py::Import leave_task("asyncio", "_leave_task");

py::Ref run_loop(Arguments arguments) {
    expect_count("run_loop", arguments, 2, 5);
    Frame &frame = Frame::running();
    const Aside aside(true);
    PyObject *outer = std::exchange(frame.gate, arguments[0]);
    PyObject *result =
        PyObject_Vectorcall(arguments[1], arguments.data() + 2, arguments.size() - 2, nullptr);
    frame.gate = outer;
    return py::own(result);
}

py::Ref outside_loop(Arguments arguments) {
    expect_count("outside_loop", arguments, 3, 3);
    const Frame *frame = Frame::innermost();
    const Aside aside(frame && frame->gate);
    return py::call(arguments[0], arguments[1], arguments[2]);
}

py::Ref open_blocks(Arguments) {
    return py::integer(Frame::running().subtransactions().open_blocks());
}

py::Ref check_doom(Arguments) {
    if (Frame::is_doomed())
        throw pg::Error(pg::failure());
    return py::none();
}

} // namespace

PyMethodDef functions[] = {function<run_loop>("run_loop"),
                           function<outside_loop>("outside_loop"),
                           function<open_blocks>("open_blocks"),
                           function<check_doom>("check_doom"),
                           {}};

void Aside::begin() {
    static py::Import running_loop("asyncio", "_get_running_loop");
    static py::Import current_task("asyncio", "current_task");
    py::Ref loop = py::call(running_loop);
    if (loop == Py_None)
        return;
    py::Ref task = py::call(current_task, loop);
    if (task != Py_None)
        py::call(leave_task, loop, task);
    py::call(set_running_loop, Py_None);
    loop_ = loop.release();
    task_ = task.release();
}

void Aside::end() noexcept {
    const py::Ref loop = py::Ref::steal(loop_), task = py::Ref::steal(task_);
    try {
        py::call(set_running_loop, loop);
        if (task != Py_None)
            py::call(enter_task, loop, task);
    } catch (const py::Error &) {
        // The outer task cannot go on without its loop.
        pg::fail(pg::out_of_memory());
    }
}

} // namespace plcpy::event_loop
