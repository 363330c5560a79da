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

// A C function has no closure, so each of theirs needs a guard of its own.
constexpr size_t most_methods = 16;
std::array<PyCFunction, most_methods> their_methods;
size_t method_count = 0;

template <size_t index, class... Rest>
PyObject *call_guarded(PyObject *self, Rest... rest) noexcept {
    return trampoline([&] {
        require_their_call();
        auto *method = reinterpret_cast<void (*)()>(their_methods[index]);
        return py::own(reinterpret_cast<PyObject *(*)(PyObject *, Rest...)>(method)(self, rest...));
    });
}

template <size_t index> PyCFunction guard_for(int flags) {
    using Vector = PyObject *const *;
    switch (flags & (METH_FASTCALL | METH_KEYWORDS)) {
    case METH_FASTCALL | METH_KEYWORDS:
        return as_c_function(call_guarded<index, Vector, Py_ssize_t, PyObject *>);
    case METH_FASTCALL:
        return as_c_function(call_guarded<index, Vector, Py_ssize_t>);
    case METH_KEYWORDS:
        return as_c_function(call_guarded<index, PyObject *, PyObject *>);
    default:
        return call_guarded<index, PyObject *>;
    }
}

template <size_t... index> void guard_method(PyMethodDef &method, std::index_sequence<index...>) {
    const std::array guards{guard_for<index>(method.ml_flags)...};
    const PyCFunction guard = guards.at(method_count);
    their_methods[method_count++] = std::exchange(method.ml_meth, guard);
}

iternextfunc their_next = nullptr;
destructor their_dealloc = nullptr;

py::Ref next_guarded(PyObject *cursor) {
    require_their_call();
    return py::Ref::steal(their_next(cursor));
}

// To drop a cursor closes its portal, which is the server's work.
void dealloc_guarded(PyObject *cursor) {
    if (!pg::turn::is_ours || !process::in_backend_thread())
        return their_dealloc(cursor);
    try {
        pg::guard_harmless([&] { their_dealloc(cursor); });
    } catch (const pg::Error &error) {
        pg::fail(error);
    }
}

void guard_cursor_class(PyTypeObject *type) {
    their_dealloc = std::exchange(type->tp_dealloc, dealloc_guarded);
    their_next = std::exchange(type->tp_iternext, slot<next_guarded>);
    const py::Ref next = py::find_item(type->tp_dict, py::str("__next__"));
    if (next && Py_IS_TYPE(next.get(), &PyWrapperDescr_Type))
        reinterpret_cast<PyWrapperDescrObject *>(next.get())->d_wrapped =
            reinterpret_cast<void *>(type->tp_iternext);
}

// A module that both languages use can hand one of their plans or cursors to our function. The
// definitions are changed in place, since it may hold a method that is already bound.
void guard_class(PyTypeObject *type) {
    for (PyMethodDef *method = type->tp_methods; method && method->ml_name; method++)
        if (library_of(method->ml_meth) == their_library)
            guard_method(*method, std::make_index_sequence<most_methods>());
    if (type->tp_iternext && library_of(type->tp_iternext) == their_library)
        guard_cursor_class(type);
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
