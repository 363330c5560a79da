// A trigger's "MODIFY": the new row as TD["new"] now has it.
#pragma once

#include "call/function.h"

namespace plcpy {

struct NewRow {
    HeapTuple tuple;
    TupleDesc descriptor;
    const TableRows &converters;
    PyObject *as_loaded; // a copy of TD["new"] from before the call
};

// A column that the function left alone keeps its exact value.
HeapTuple modified_row(const NewRow &row, PyObject *trigger_data);

} // namespace plcpy
