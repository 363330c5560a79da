// There is one `import plpy` for two languages. PL/Python's functions crash the backend unless one
// of its calls is running, so each is changed, in place, to ask first whose call that is: modules
// that were imported earlier may hold the function itself.
#include "plpy/module.h"
#include "runtime/boundary.h"
#include "runtime/frame.h"

namespace plcpy {
namespace {

// `pair` is their function and ours. Ours gives other threads a clear error.
PyObject *dispatch(PyObject *pair, PyObject *positional, PyObject *named) noexcept {
    const bool ours = Frame::innermost() || !process::in_backend_thread();
    return PyObject_Call(PyTuple_GET_ITEM(pair, ours ? 1 : 0), positional, named);
}

void redirect(PyCFunctionObject *function, PyObject *ours) {
    const py::Ref original =
        py::own(PyCFunction_NewEx(function->m_ml, function->m_self, function->m_module));
    py::Ref pair = py::tuple(original, ours);
    function->m_ml = new PyMethodDef{function->m_ml->ml_name, as_c_function(dispatch),
                                     METH_VARARGS | METH_KEYWORDS, function->m_ml->ml_doc};
    function->vectorcall = nullptr;
    Py_XSETREF(function->m_self, pair.release());
}

void refuse_if_ours() {
    if (Frame::innermost())
        py::raise(PyExc_RuntimeError,
                  "an object that plpython3u made cannot be used in a plcpy function");
}

PyObject *call_guarded(PyObject *method, PyObject *positional, PyObject *named) noexcept {
    return trampoline([&] {
        refuse_if_ours();
        return py::own(PyObject_Call(method, positional, named));
    });
}

iternextfunc their_next = nullptr;

py::Ref next_guarded(PyObject *cursor) {
    refuse_if_ours();
    return py::Ref::steal(their_next(cursor));
}

// A module that both languages use can hand one of their plans or cursors to our function.
void guard_class(PyTypeObject *type) {
    static PyMethodDef guard{"method", as_c_function(call_guarded), METH_VARARGS | METH_KEYWORDS,
                             nullptr};
    for (const PyMethodDef *method = type->tp_methods; method && method->ml_name; method++) {
        const py::Ref original = py::find_item(type->tp_dict, py::str(method->ml_name));
        const py::Ref guarded = py::own(PyCFunction_New(&guard, original));
        py::set_item(type->tp_dict, method->ml_name, py::own(PyInstanceMethod_New(guarded)));
    }
    if (type->tp_iternext)
        their_next = std::exchange(type->tp_iternext, slot<next_guarded>);
    PyType_Modified(type);
}

// Theirs, unlike ours, can be subclassed.
void guard_classes() {
    const py::Ref classes = py::own(PySequence_Tuple(
        py::call_method(reinterpret_cast<PyObject *>(&PyBaseObject_Type), "__subclasses__")));
    for (PyObject *each : py::items(classes)) {
        auto *type = reinterpret_cast<PyTypeObject *>(each);
        const std::string_view name = type->tp_name;
        if (PyType_HasFeature(type, Py_TPFLAGS_BASETYPE) &&
            (name == "PLyPlan" || name == "PLyCursor" || name == "PLySubtransaction"))
            guard_class(type);
    }
}

} // namespace

void share_module(PyObject *theirs, PyObject *ours) {
    const py::Ref members =
        py::own(PySequence_Tuple(py::own(PyDict_Items(PyModule_GetDict(ours)))));
    for (PyObject *member : py::items(members)) {
        PyObject *name = PyTuple_GET_ITEM(member, 0);
        PyObject *function = PyTuple_GET_ITEM(member, 1);
        if (!PyCFunction_Check(function) || py::as_utf8(name) == "__dir__")
            continue;
        const py::Ref namesake = py::find_item(PyModule_GetDict(theirs), name);
        if (!namesake)
            py::check(PyObject_SetAttr(theirs, name, function));
        else if (PyCFunction_CheckExact(namesake.get()))
            redirect(reinterpret_cast<PyCFunctionObject *>(namesake.get()), function);
    }
    guard_classes();
}

} // namespace plcpy
