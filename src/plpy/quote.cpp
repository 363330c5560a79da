// plpy.quote_literal(), quote_nullable() and quote_ident().
#include "plpy/objects.h"

namespace plcpy {
namespace {

template <class Quote> py::Ref quote(const char *name, Arguments arguments, Quote server_quote) {
    expect_count(name, arguments, 1, 1);
    Frame::running();
    PyObject *value = expect_str(name, arguments, 0);
    if (PyUnicode_FindChar(value, 0, 0, PY_SSIZE_T_MAX, 1) >= 0)
        py::raise(PyExc_ValueError, "embedded null character");
    const ServerText text(value);
    const pg::Scratch scratch;
    return to_str(pg::guard_harmless([&] { return server_quote(text.c_str()); }));
}

py::Ref literal(Arguments arguments) {
    return quote("quote_literal", arguments, quote_literal_cstr);
}

py::Ref identifier(Arguments arguments) {
    return quote("quote_ident", arguments, quote_identifier);
}

py::Ref nullable(Arguments arguments) {
    expect_count("quote_nullable", arguments, 1, 1);
    if (arguments[0] == Py_None)
        return py::str("NULL");
    if (!PyUnicode_Check(arguments[0]))
        py::raise(PyExc_TypeError, "quote_nullable() argument 1 must be str or None, not %s",
                  Py_TYPE(arguments[0])->tp_name);
    return literal(arguments);
}

} // namespace

void define_quoting(PyObject *module) {
    static PyMethodDef functions[] = {
        function<literal>("quote_literal", "The string as an SQL literal."),
        function<nullable>("quote_nullable", "The same, but NULL for None."),
        function<identifier>("quote_ident", "The string as an SQL identifier."),
        {}};
    py::check(PyModule_AddFunctions(module, functions));
}

} // namespace plcpy
