// A type's text and binary forms as adapters see them: in UTF-8, with ISO dates, postgres-style
// intervals, exact floats and bytea in hex, whatever the settings are.
#pragma once

#include "convert/converter.h"

namespace plcpy {

enum class Format { text, binary };

// From psycopg's number for it.
Format format_of(PyObject *number);

class Wire {
public:
    explicit Wire(Oid type, int32 typmod = -1);

    py::Ref write(Datum value, Format format); // gives bytes
    Datum read(std::string_view data, Format format);

    const pg::TypeEntry &type() const { return type_; }
    const std::string &type_name() const { return name_; }

private:
    FmgrInfo *prepare(std::optional<pg::Callable> &slot, Oid function);
    Datum read_binary(std::string_view data);

    pg::TypeEntry type_;
    int32 typmod_;
    std::string name_;
    std::optional<pg::Callable> input_, output_, receive_, send_;
};

} // namespace plcpy
