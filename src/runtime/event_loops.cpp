#include "runtime/event_loops.h"

#include "py/compat.h"
#include "runtime/unwinding.h"

#include <algorithm>

namespace plcpy::event_loops {
namespace {

constexpr const char *helpers = "plcpy._engine.tasks";

struct Interrupted {
    py::Ref loop;
    py::Ref main; // what run_until_complete() was waiting for, or None
};

std::vector<Interrupted> &interrupted = *new std::vector<Interrupted>;

py::Ref running_loop() {
    const py::Ref events = py::imported("asyncio.events");
    if (!events || !PyObject_HasAttrString(events, "_get_running_loop"))
        return {};
    const py::Ref loop = py::call_method(events, "_get_running_loop");
    return loop == Py_None ? py::Ref() : loop;
}

} // namespace

// The backend's own loop winds its tasks down itself.
void note_interrupted() {
    const py::Ref loop = running_loop();
    if (!loop || PyObject_HasAttrString(loop, "is_the_backends") ||
        std::ranges::any_of(interrupted, [&](auto &each) { return each.loop == loop; }))
        return;
    const py::Ref runner =
        unwinding::find_frame(reinterpret_cast<PyObject *>(PyEval_GetFrame()), [](PyObject *frame) {
            return unwinding::code_has(frame, "co_name", "run_until_complete");
        });
    const py::Ref main = runner ? unwinding::local(runner, "future") : py::Ref();
    interrupted.push_back({loop, main ? main : py::none()});
}

bool any_interrupted() { return !interrupted.empty(); }

bool has_put_aside(PyObject *exception) {
    const py::Ref loop = running_loop();
    if (!loop)
        return false;
    const py::Ref catcher = exception ? unwinding::catcher_of(exception) : py::Ref();
    if (catcher && py::has_generator(catcher))
        return false;
    return !py::truth(py::call_method(py::import(helpers), "is_winding_down", loop));
}

// A real Handle would catch the exception.
void call_next(PyObject *callable) {
    const py::Ref loop = running_loop();
    if (!loop || !PyObject_HasAttrString(loop, "_ready"))
        return;
    const py::Ref handle = py::call_method(py::import("types"), "SimpleNamespace");
    py::set_attribute(handle, "_cancelled", Py_False);
    py::set_attribute(handle, "_run", callable);
    py::call_method(py::attribute(loop, "_ready"), "appendleft", handle);
}

// A loop that is still running belongs to a function further out.
std::vector<py::Ref> take_cleanups() {
    std::vector<py::Ref> cleanups;
    for (const Interrupted &each : std::exchange(interrupted, {})) {
        if (py::truth(py::call_method(each.loop, "is_running"))) {
            interrupted.push_back(each);
            continue;
        }
        const py::Ref found =
            py::to_tuple(py::call_method(py::import(helpers), "cleanups", each.loop, each.main));
        for (PyObject *cleanup : py::items(found))
            cleanups.push_back(py::Ref::borrow(cleanup));
    }
    return cleanups;
}

// The exception may have come just as asyncio was starting or stopping its loop.
void reset() {
    const std::vector<Interrupted> forgotten = std::exchange(interrupted, {});
    try {
        if (const py::Ref events = py::imported("asyncio.events"); events && !PyEval_GetFrame())
            py::call_method(events, "_set_running_loop", Py_None);
    } catch (const py::Error &) {
        // Ignored: the statement is failing already.
    }
}

} // namespace plcpy::event_loops
