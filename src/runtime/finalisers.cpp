#include "runtime/finalisers.h"

#include "py/compat.h"
#include "runtime/boundary.h"
#include "runtime/frame.h"
#include "runtime/interrupts.h"
#include "runtime/report.h"

namespace plcpy::finalisers {
namespace {

// Python's complaint that a bare `except` went on to the next `yield`. No cleanup has failed.
bool is_ignored_exit(PyObject *exception) {
    return reinterpret_cast<PyObject *>(Py_TYPE(exception)) == PyExc_RuntimeError &&
           PyUnicode_CompareWithASCIIString(py::own(PyObject_Str(exception)),
                                            "generator ignored GeneratorExit") == 0;
}

// One that outlives a full collection is kept on purpose, as in SD, and is not worth another.
void collect(py::Ref generator) {
    static py::Import collect_generation("gc", "collect");
    static PyObject *const kept = py::own(PySet_New(nullptr)).release();
    if (py::attribute(generator, "gi_frame") == Py_None)
        return;
    const py::Ref weak = py::own(PyWeakref_NewRef(generator, py::attribute(kept, "discard")));
    if (py::check(PySet_Contains(kept, weak)))
        return;
    generator = {};
    for (int generation = 0; generation < 3; generation++) {
        py::call(collect_generation, py::integer(generation));
        if (py::call(weak) == Py_None)
            return;
    }
    py::check(PySet_Add(kept, weak));
}

py::Ref fail_for_cleanup(Arguments arguments) {
    static py::Import is_from_database("plcpy._engine.report", "is_from_database");
    expect_count("fail_for_cleanup", arguments, 2, 2);
    PyObject *exception = arguments[0];
    interrupts::note_unraisable(exception);
    if (!PyExceptionInstance_Check(exception) || !Frame::database_is_open())
        return py::boolean(false);
    if (!(Frame::running().cutting_short && py::truth(arguments[1]) &&
          !is_ignored_exit(exception)) &&
        !py::truth(py::call(is_from_database, exception)))
        return py::boolean(false);
    try {
        py::restore_exception(exception);
        report(py::Error());
    } catch (const pg::Error &error) {
        pg::fail(error);
    }
    return py::boolean(true);
}

} // namespace

void drop(py::Ref iterator) noexcept {
    try {
        if (iterator && PyGen_Check(iterator.get()) && Py_REFCNT(iterator.get()) > 1)
            collect(std::move(iterator));
    } catch (const py::Error &) {
        // Ignored: memory has run out, and the generator is left to Python's collector.
    }
}

PyMethodDef functions[] = {function<fail_for_cleanup>("fail_for_cleanup"), {}};

} // namespace plcpy::finalisers
