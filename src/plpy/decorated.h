// Decorators for parameters with no declared type.
//
// A decorator goes with the type that a value is bound for, and only the parser knows that. So the
// query is parsed once to learn it, and such a parameter is then given that type, as in a plan.
// One that is only compared with a domain need not pass its checks, and so gets the base type.
#pragma once

#include "plpy/literal_query.h"

#include <functional>

namespace plcpy {

bool has_decorators(PyObject *resolver);

// Gives the query, parsed with these types.
using Parse = std::function<std::shared_ptr<LiteralQuery>(const std::vector<Oid> &)>;

struct Decorated {
    std::vector<Oid> types;
    py::Ref values; // a tuple. The decorators that those types will not apply have been applied
};

// Call it in a statement.
Decorated decorate(Frame &frame, PyObject *resolver, Arguments values, const Parse &parse);

} // namespace plcpy
