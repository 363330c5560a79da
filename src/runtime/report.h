// Python exceptions as server errors.
#pragma once

#include "pg/guard.h"
#include "py/object.h"

namespace plcpy {

// What a message can carry besides its text.
struct ReportFields {
    using Text = std::optional<std::string>;
    int sqlstate = 0;
    Text detail, hint, query, schema, table, column, datatype, constraint, context;
    int position = 0;

    // Adds them to the report in progress: an argument for ereport().
    int add() const;
};

// Throws the exception as a pg::Error with its traceback. Given a headline, that is the message and
// the exception is the detail. In the failed state the failure is thrown instead.
[[noreturn]] void report(const py::Error &error, const char *headline = nullptr);

// Nothing unless `text` is five digits or capital letters.
std::optional<int> parse_sqlstate(std::string_view text);

} // namespace plcpy
