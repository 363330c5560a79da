// A user's adapter, called so that its errors say whose they are.
#pragma once

#include "convert/wire.h"

namespace plcpy {

// Puts the headline before the error's message.
void blame(const pg::Error &error, const std::string &headline);

struct Adapter {
    const char *kind;
    py::Ref function;
    py::Ref name;

    py::Ref call(PyObject *value, const std::string &type_name) const;

    // As call(), for a dump function. Gives bytes or None.
    py::Ref dump(PyObject *value, const std::string &type_name) const;

    std::string headline(const std::string &type_name) const;
};

// What a resolver says of one value.
struct ChosenDumper {
    Format format;
    Oid type; // may be InvalidOid
    Adapter adapter;

    static std::optional<ChosenDumper> find(PyObject *resolver, PyObject *value, Oid target);
};

bool has_dumpers(PyObject *resolver);

// What the type's own decorator, if it has one, makes of a value on its way to the server.
py::Ref decorated_value(PyObject *resolver, Oid type, PyObject *value);

} // namespace plcpy
