#include "py/object.h"

#include "py/compat.h"

namespace plcpy::py {

Error::Error() {
    if (!PyErr_Occurred())
        PyErr_SetString(PyExc_SystemError, "a call failed without setting an exception");
    exception_ = take_exception();
}

void Error::restore() const { restore_exception(exception_); }

void throw_current() { throw Error(); }

long long as_integer(PyObject *object) {
    const long long value = PyLong_AsLongLong(object);
    if (value == -1 && PyErr_Occurred())
        throw_current();
    return value;
}

std::string_view as_utf8(PyObject *text) {
    Py_ssize_t size = 0;
    const char *data = PyUnicode_AsUTF8AndSize(text, &size);
    if (!data)
        throw_current();
    return {data, static_cast<size_t>(size)};
}

std::string_view as_bytes(PyObject *content) {
    char *data = nullptr;
    Py_ssize_t size = 0;
    check(PyBytes_AsStringAndSize(content, &data, &size));
    return {data, static_cast<size_t>(size)};
}

Ref to_tuple(PyObject *sequence) {
    if (PyList_CheckExact(sequence) || PyTuple_CheckExact(sequence))
        return own(PySequence_Tuple(sequence));
    const Ref items = list();
    const Py_ssize_t length = check(PySequence_Size(sequence));
    for (Py_ssize_t i = 0; i < length; i++) {
        check(PyList_Append(items, own(PySequence_GetItem(sequence, i))));
        check(PyErr_CheckSignals());
    }
    return own(PyList_AsTuple(items));
}

Ref find_item(PyObject *dict, PyObject *key) {
    PyObject *value = PyDict_GetItemWithError(dict, key);
    if (!value && PyErr_Occurred())
        throw_current();
    return Ref::borrow(value);
}

Ref next(PyObject *iterator) {
    PyObject *item = PyIter_Next(iterator);
    if (!item && PyErr_Occurred())
        throw_current();
    return Ref::steal(item);
}

Ref imported(const char *module) { return find_item(PyImport_GetModuleDict(), intern(module)); }

PyObject *Import::fetch() const { return object_ = attribute(import(module_), name_).release(); }

bool Import::fetch_if_loaded() {
    if (!key_)
        key_ = intern(module_).release();
    const Ref module = find_item(PyImport_GetModuleDict(), key_);
    if (!module || !PyModule_Check(module.get()))
        return false;
    // The module may still be running its first lines.
    Ref found = find_item(PyModule_GetDict(module), intern(name_));
    if (found && PyType_Check(found.get()))
        object_ = found.release();
    return object_ != nullptr;
}

} // namespace plcpy::py
