#include "runtime/unwinding.h"

#include "runtime/exceptions.h"

#include <algorithm>

namespace plcpy::unwinding {
namespace {

// How many calls deep the steps of a handler's helpers count.
constexpr size_t deepest_helper = 4;

bool stems_from_abort(PyObject *exception) {
    constexpr int longest_chain = 100;
    py::Ref link = py::Ref::borrow(exception);
    for (int i = 0; link && PyExceptionInstance_Check(link.get()) && i < longest_chain; i++) {
        if (PyErr_GivenExceptionMatches(link, exceptions::aborted))
            return true;
        link = py::Ref::steal(PyException_GetContext(link));
    }
    return false;
}

// An ExitStack stands for nested `with` blocks, though it ends them in a loop.
Py_ssize_t exits_left(PyObject *frame) {
    static py::Import exit_stack("contextlib", "ExitStack");
    if (!code_has(frame, "co_name", "__exit__"))
        return 0;
    const py::Ref self = local(frame, "self");
    if (!self || !exit_stack.has_instance(self) || !PyObject_HasAttrString(self, "_exit_callbacks"))
        return 0;
    return py::check(PyObject_Length(py::attribute(self, "_exit_callbacks")));
}

} // namespace

size_t depth_of(PyObject *frame) {
    size_t depth = 0;
    find_frame(frame, [&](PyObject *) {
        depth++;
        return false;
    });
    return depth;
}

bool code_has(PyObject *frame, const char *attribute, const char *text) {
    const py::Ref value = py::attribute(py::attribute(frame, "f_code"), attribute);
    return PyUnicode_CompareWithASCIIString(value, text) == 0;
}

py::Ref local(PyObject *frame, const char *name) {
    const py::Ref value = py::call_method(py::attribute(frame, "f_locals"), "get", py::str(name));
    return value == Py_None ? py::Ref() : value;
}

py::Ref catcher_of(PyObject *exception) {
    const py::Ref traceback = py::Ref::steal(PyException_GetTraceback(exception));
    return traceback ? py::attribute(traceback, "tb_frame") : py::Ref();
}

// Each running generator or coroutine has a handled exception of its own.
py::Ref handled_abort() {
    for (auto *each = PyThreadState_Get()->exc_info; each; each = each->previous_item)
        if (stems_from_abort(each->exc_value))
            return py::Ref::borrow(each->exc_value);
    return {};
}

std::vector<Progress::Step> Progress::steps_of(PyObject *top) {
    std::vector<Step> steps;
    Py_ssize_t callees_exits = 0;
    find_frame(top, [&](PyObject *frame) {
        steps.emplace_back(py::as_integer(py::attribute(frame, "f_lasti")), -callees_exits);
        callees_exits = exits_left(frame);
        return false;
    });
    std::ranges::reverse(steps);
    return steps;
}

bool Progress::has_moved_on(PyObject *top) {
    const py::Ref exception = handled_abort();
    if (!exception)
        return false;
    std::vector<Step> steps = steps_of(top);
    // A coroutine that caught it may be suspended, and then has no depth.
    const py::Ref handler = catcher_of(exception);
    const py::Ref running = find_frame(top, [&](PyObject *frame) { return frame == handler; });
    handler_depth_ = std::min(handler_depth_, running ? depth_of(running) : steps.size());

    const auto [now, before] = std::ranges::mismatch(steps, furthest_);
    const auto depth = static_cast<size_t>(now - steps.begin()) + 1;
    if (now == steps.end() || depth > reach_)
        return false;
    const bool only_deeper = before == furthest_.end() && !furthest_.empty();
    if (before != furthest_.end() && *now < *before) {
        reach_ = depth; // that frame is in a loop
        return false;
    }
    furthest_ = std::move(steps);
    if (!only_deeper)
        reach_ = handler_depth_ + deepest_helper;
    return !only_deeper;
}

} // namespace plcpy::unwinding
