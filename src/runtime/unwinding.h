// How far Python has got with its cleanup after a cancel, as seen from its stack.
#pragma once

#include "py/object.h"

#include <climits>
#include <vector>

namespace plcpy::unwinding {

// The first frame, from `top` down, that passes the test. Null if none does.
template <class F> py::Ref find_frame(PyObject *top, F test) {
    for (py::Ref frame = py::Ref::borrow(top); frame && frame != Py_None;
         frame = py::attribute(frame, "f_back"))
        if (test(frame.get()))
            return frame;
    return {};
}

size_t depth_of(PyObject *frame);

// Whether that attribute of the frame's code, such as co_name, is this text.
bool code_has(PyObject *frame, const char *attribute, const char *text);

// Null if the frame has no such variable.
py::Ref local(PyObject *frame, const char *name);

// The frame that caught the exception last, or null.
py::Ref catcher_of(PyObject *exception);

// An exception that an `except`, `finally` or `with` is dealing with, if it stems from ours.
py::Ref handled_abort();

// Cleanup moves on when a frame near the handler's gets further in its code than ever before, and
// none below it has gone back. So no loop and no recursion can move on for ever.
class Progress {
public:
    bool has_moved_on(PyObject *top);

    // Until it next moves on, what happens in the functions that the handler calls does not count.
    void await_outer_step() { reach_ = std::min(reach_, handler_depth_); }

private:
    // A frame's instruction, and then how far the ExitStack that it is closing has got.
    using Step = std::pair<long long, Py_ssize_t>;
    static std::vector<Step> steps_of(PyObject *top);

    std::vector<Step> furthest_;     // from the bottom of the stack
    size_t handler_depth_ = INT_MAX; // of the outermost frame that has been seen to clean up
    size_t reach_ = INT_MAX;         // how many frames count
};

} // namespace plcpy::unwinding
