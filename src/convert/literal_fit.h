// A list, a tuple or a range of unknown type is written as a literal before its type is known, and
// other types would misread that: jsonb takes the empty array for an object, and int4range takes a
// row of two for a range without its bounds.
#pragma once

#include "convert/converter.h"

namespace plcpy {

// Throws unless the value and each of its parts is bound for a type of its own kind, or for a
// string type. What a dumper of `resolver` writes is the dumper's affair. `resolver` may be null.
void check_fit(PyObject *value, Oid wanted, PyObject *resolver);

} // namespace plcpy
