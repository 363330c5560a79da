// JSON, for the native types and for the jsonb transform.
#pragma once

#include "convert/converter.h"

namespace plcpy {

enum class JsonRules {
    native,    // those of json.loads and json.dumps, with numbers kept exact
    transform, // those of jsonb_plpython3u: any sequence or mapping, and Decimal for numbers
};

py::Ref load_jsonb(Datum value, JsonRules rules);
Datum dump_jsonb(PyObject *value, JsonRules rules);

// What repr() gives for a finite float.
std::string float_repr(double number);

} // namespace plcpy
