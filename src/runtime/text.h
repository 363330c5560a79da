// Text between the database's encoding and Python's str.
#pragma once

#include "pg/encoding.h"
#include "pg/guard.h"
#include "py/object.h"

namespace plcpy {

py::Ref to_str(std::string_view text);

// None for a null pointer.
inline py::Ref to_str_or_none(const char *text) { return text ? to_str(text) : py::none(); }

// The content of a str, in the database's encoding. Refuses what the database cannot hold.
class ServerText {
public:
    explicit ServerText(PyObject *text);

    std::string_view view() const { return view_; }
    const char *c_str() const { return view_.data(); }

private:
    void encode(PyObject *text);

    py::Ref owner_;
    std::string_view view_; // followed by a NUL
};

// For an error report, which must get through: what the database cannot hold is escaped.
std::string to_report_text(PyObject *text);

} // namespace plcpy
