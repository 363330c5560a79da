// Python objects and exceptions for C++ callers. A PyObject * is borrowed, and a Ref owns.
#pragma once

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <span>
#include <string_view>
#include <utility>

namespace plcpy::py {

// Dropping one can run any Python code. A static Ref would be dropped at exit, so there are none.
class Ref {
public:
    Ref() = default;
    Ref(const Ref &other) : object_(other.object_) { Py_XINCREF(object_); }
    Ref(Ref &&other) noexcept : object_(other.release()) {}
    Ref &operator=(Ref other) noexcept {
        std::swap(object_, other.object_);
        return *this;
    }
    ~Ref() { Py_XDECREF(object_); }

    // Both accept null.
    static Ref steal(PyObject *object) { return Ref(object); }
    static Ref borrow(PyObject *object) { return Ref(Py_XNewRef(object)); }

    operator PyObject *() const { return object_; }
    PyObject *get() const { return object_; }
    PyObject *release() { return std::exchange(object_, nullptr); }

private:
    explicit Ref(PyObject *object) : object_(object) {}

    PyObject *object_ = nullptr;
};

// A Python exception on its way through C++. The error indicator is clear meanwhile.
class Error {
public:
    Error(); // takes it from the indicator
    PyObject *exception() const { return exception_; }
    bool is(PyObject *type) const { return PyErr_GivenExceptionMatches(exception_, type) != 0; }
    void restore() const;

private:
    Ref exception_;
};

[[noreturn]] void throw_current();

// Throws a new exception. The format is that of PyUnicode_FromFormat.
template <class... Values>
[[noreturn]] void raise(PyObject *type, const char *format, Values... values) {
    PyErr_Format(type, format, values...);
    throw_current();
}

// These take what a function of Python's C API returns, and throw if it failed.
inline Ref own(PyObject *result) {
    if (!result) [[unlikely]]
        throw_current();
    return Ref::steal(result);
}

template <class Status> Status check(Status status) {
    if (status < 0) [[unlikely]]
        throw_current();
    return status;
}

inline Ref none() { return Ref::borrow(Py_None); }
inline Ref boolean(bool value) { return Ref::borrow(value ? Py_True : Py_False); }
inline Ref integer(long long value) { return own(PyLong_FromLongLong(value)); }
inline Ref list(size_t size = 0) { return own(PyList_New(static_cast<Py_ssize_t>(size))); }
inline Ref dict() { return own(PyDict_New()); }
inline Ref intern(const char *text) { return own(PyUnicode_InternFromString(text)); }

inline Ref str(std::string_view utf8) {
    return own(PyUnicode_FromStringAndSize(utf8.data(), std::ssize(utf8)));
}

inline Ref bytes(std::string_view content) {
    return own(PyBytes_FromStringAndSize(content.data(), std::ssize(content)));
}

template <class... Items> Ref tuple(const Items &...items) {
    return own(PyTuple_Pack(sizeof...(items), static_cast<PyObject *>(items)...));
}

inline bool truth(PyObject *object) { return check(PyObject_IsTrue(object)) != 0; }
long long as_integer(PyObject *object);

// These views last as long as the object.
std::string_view as_utf8(PyObject *text);
std::string_view as_bytes(PyObject *content);

inline std::span<PyObject *const> items(PyObject *tuple) {
    return {PySequence_Fast_ITEMS(tuple), static_cast<size_t>(PyTuple_GET_SIZE(tuple))};
}

// As many items as len() says. Iterating could go on for ever, and is not what PL/Python does.
Ref to_tuple(PyObject *sequence);

inline Ref attribute(PyObject *object, const char *name) {
    return own(PyObject_GetAttr(object, intern(name)));
}

inline void set_attribute(PyObject *object, const char *name, PyObject *value) {
    check(PyObject_SetAttrString(object, name, value));
}

inline void set_item(PyObject *dict, const char *key, PyObject *value) {
    check(PyDict_SetItemString(dict, key, value));
}

// Null if the key is missing.
Ref find_item(PyObject *dict, PyObject *key);

// Null at the end.
Ref next(PyObject *iterator);

template <class... Arguments> Ref call(PyObject *callable, const Arguments &...arguments) {
    PyObject *vector[] = {nullptr, static_cast<PyObject *>(arguments)...};
    return own(PyObject_Vectorcall(callable, vector + 1,
                                   sizeof...(arguments) | PY_VECTORCALL_ARGUMENTS_OFFSET, nullptr));
}

template <class... Arguments>
Ref call_method(PyObject *object, const char *name, const Arguments &...arguments) {
    return call(attribute(object, name), arguments...);
}

inline Ref import(const char *module) { return own(PyImport_ImportModule(module)); }

// Null unless the module has been imported.
Ref imported(const char *module);

// A module's attribute, fetched at first use and kept for the life of the process.
class Import {
public:
    constexpr Import(const char *module, const char *name) : module_(module), name_(name) {}

    operator PyObject *() const { return object_ ? object_ : fetch(); }

    // For a class. Imports nothing: while its module is not loaded, it has no instances.
    bool has_instance(PyObject *object) {
        return available() && PyObject_TypeCheck(object, reinterpret_cast<PyTypeObject *>(object_));
    }
    bool is_type_of(PyObject *object) {
        return available() && reinterpret_cast<PyObject *>(Py_TYPE(object)) == object_;
    }

private:
    bool available() { return object_ || fetch_if_loaded(); }
    PyObject *fetch() const;
    bool fetch_if_loaded();

    const char *module_;
    const char *name_;
    PyObject *key_ = nullptr;
    mutable PyObject *object_ = nullptr;
};

// An interned string, made at first use and kept for the life of the process.
class Name {
public:
    constexpr explicit Name(const char *text) : text_(text) {}
    operator PyObject *() { return object_ ? object_ : object_ = intern(text_).release(); }

private:
    const char *text_;
    PyObject *object_ = nullptr;
};

} // namespace plcpy::py
