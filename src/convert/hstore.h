// hstore as a dict, for the native types and for the transform.
#pragma once

#include "convert/converter.h"

namespace plcpy {

py::Ref load_hstore(Datum value);
Datum dump_hstore(PyObject *mapping);

// A mapping's items, as a tuple of 2-tuples.
py::Ref pairs_of(PyObject *mapping);

} // namespace plcpy
