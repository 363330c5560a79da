// A Python class whose instances each hold one C++ object.
#pragma once

#include "py/object.h"

#include <new>

namespace plcpy::py {

// Python cannot make instances; only make() can. A T that Python code can put in a reference cycle
// has `int traverse(visitproc, void *)`.
template <class T> class Class {
public:
    // `fill` sets the slots that T needs.
    template <class Fill> static void define(const char *name, const char *doc, Fill fill) {
        if (type_.tp_flags & Py_TPFLAGS_READY)
            return;
        Py_SET_REFCNT(&type_, 1);
        type_.tp_name = name;
        type_.tp_doc = doc;
        type_.tp_basicsize = sizeof(Instance);
        type_.tp_flags = Py_TPFLAGS_DEFAULT | (collected ? Py_TPFLAGS_HAVE_GC : 0);
        type_.tp_dealloc = destroy;
        if constexpr (collected)
            type_.tp_traverse = [](PyObject *self, visitproc visit, void *argument) {
                return get(self).traverse(visit, argument);
            };
        fill(type_);
        check(PyType_Ready(&type_));
    }

    static Ref make(T value) {
        static_assert(std::is_nothrow_move_constructible_v<T>);
        Ref object = own(PyType_GenericAlloc(&type_, 0));
        new (&get(object)) T(std::move(value));
        return object;
    }

    static PyObject *type() { return reinterpret_cast<PyObject *>(&type_); }
    static T &get(PyObject *object) { return reinterpret_cast<Instance *>(object)->value; }
    static T *cast(PyObject *object) { return Py_IS_TYPE(object, &type_) ? &get(object) : nullptr; }

private:
    struct Instance {
        PyObject base;
        T value;
    };

    static constexpr bool collected = requires { &T::traverse; };

    static void destroy(PyObject *object) {
        if constexpr (collected)
            PyObject_GC_UnTrack(object);
        // An object can die while an exception is being raised, and a destructor can call Python.
        const bool raising = PyErr_Occurred() != nullptr;
        if (raising) {
            const Error pending;
            get(object).~T();
            pending.restore();
        } else {
            get(object).~T();
        }
        type_.tp_free(object);
    }

    static inline PyTypeObject type_{};
};

} // namespace plcpy::py
