// There is one `import plpy` for two languages. PL/Python's functions crash the backend unless one
// of its calls is running, so each is changed, in place, to ask first whose call that is: modules
// that were imported earlier may hold the function itself.
#include "plpy/module.h"
#include "runtime/boundary.h"
#include "runtime/process.h"

#include <dlfcn.h>
#include <unordered_map>

namespace plcpy {
namespace {

const void *library_of(void (*function)()) {
    static auto &known = *new std::unordered_map<void (*)(), const void *>;
    if (Dl_info info{}; !known.contains(function))
        known[function] =
            dladdr(reinterpret_cast<void *>(function), &info) ? info.dli_fbase : nullptr;
    return known[function];
}

template <class F> const void *library_of(F *function) {
    return library_of(reinterpret_cast<void (*)()>(function));
}

const void *their_library = nullptr;

// Python also runs between calls, wherever an object is dropped, so not to be in a call of ours
// proves nothing. Each call of theirs has an entry among the error contexts.
bool in_their_call() {
    if (pg::turn::is_ours || !process::in_backend_thread())
        return false;
    for (const ErrorContextCallback *entry = error_context_stack; entry; entry = entry->previous)
        if (const void *library = library_of(entry->callback);
            library == their_library || library == library_of(in_their_call))
            return library == their_library;
    return false;
}

bool needs_no_call(std::string_view name) {
    constexpr std::string_view levels[] = {"debug", "log", "info", "notice", "warning"};
    return std::ranges::count(levels, name) > 0 || name.starts_with("quote_");
}

// `pair` is their function and ours, which gives a clear error wherever it cannot work.
template <bool needs_call>
PyObject *dispatch(PyObject *pair, PyObject *positional, PyObject *named) noexcept {
    return trampoline([&] {
        const bool theirs =
            needs_call ? in_their_call() : process::in_backend_thread() && !pg::turn::is_ours;
        return py::own(PyObject_Call(PyTuple_GET_ITEM(pair, theirs ? 0 : 1), positional, named));
    });
}

void redirect(PyCFunctionObject *function, PyObject *ours) {
    const py::Ref original =
        py::own(PyCFunction_NewEx(function->m_ml, function->m_self, function->m_module));
    py::Ref pair = py::tuple(original, ours);
    const char *name = function->m_ml->ml_name;
    their_library = library_of(function->m_ml->ml_meth);
    function->m_ml =
        new PyMethodDef{name, as_c_function(needs_no_call(name) ? dispatch<false> : dispatch<true>),
                        METH_VARARGS | METH_KEYWORDS, function->m_ml->ml_doc};
    function->vectorcall = nullptr;
    Py_XSETREF(function->m_self, pair.release());
}

void require_their_call() {
    if (pg::turn::is_ours)
        py::raise(PyExc_RuntimeError,
                  "an object that plpython3u made cannot be used in a plcpy function");
    if (!in_their_call())
        py::raise(PyExc_RuntimeError,
                  "this can be used only while a plpython3u function is running");
}

PyObject *call_guarded(PyObject *method, PyObject *positional, PyObject *named) noexcept {
    return trampoline([&] {
        require_their_call();
        return py::own(PyObject_Call(method, positional, named));
    });
}

iternextfunc their_next = nullptr;

py::Ref next_guarded(PyObject *cursor) {
    require_their_call();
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
