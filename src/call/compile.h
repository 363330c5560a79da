// From a function's definition to its code. plcpy._engine.compile does the work.
#pragma once

#include "pg/catalog.h"
#include "py/object.h"

namespace plcpy {

// Its line in CONTEXT and in tracebacks. A procedure with no OID stands for a DO block.
std::string label_of(const pg::Procedure &procedure);

// Throws unless the language can take and give these types in this kind of function.
void check_signature(const pg::Procedure &procedure);

// Gives a plcpy._engine.compile.Compiled. Runs none of the user's code.
py::Ref compile(const pg::Procedure &procedure);

// Checks a stored module's name and syntax.
void check_module(const pg::Procedure &procedure);

// Refuses what a function that is already stored may have. Call it once the text has compiled.
void check_new_text(const pg::Procedure &procedure);

// Gives a plcpy._engine.instance.Instance. A trigger function has one for each table.
py::Ref instantiate(const pg::Procedure &procedure, Oid table, PyObject *compiled);

} // namespace plcpy
