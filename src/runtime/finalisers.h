// Errors in `__del__`, and in the `finally` of a generator that is dropped. Python has nobody to
// raise them to, so it would print them and let the statement succeed.
//
// They fail the call if they come from the database, or from a generator of a set that is cut
// short.
#pragma once

#include "py/object.h"

namespace plcpy::finalisers {

// Drops a set's iterator. A generator that only a cycle holds is collected too, so that its
// `finally` does not run in some later call, with that call's privileges.
void drop(py::Ref iterator) noexcept;

// What plcpy._engine.start builds sys.unraisablehook on.
extern PyMethodDef functions[];

} // namespace plcpy::finalisers
