// Finding stored modules in the catalog. plcpy._engine.modules imports them.
#pragma once

#include "pg/catalog.h"
#include "py/object.h"

namespace plcpy::stored_modules {

// Whether the function returns plcpy.module. Throws if it does and is no proper stored module.
bool is_module(const pg::Procedure &procedure);

extern PyMethodDef functions[];

// Each module's source by its name: the same dict for as long as none changes. Where the catalog
// cannot be read, as in another thread, it is the one that was read last.
py::Ref sources();

// Has Python forget the modules that have changed, if any may have. Call it in a frame, whenever
// the server has run: a rollback changes them as a command does.
void refresh();
bool are_fresh();

} // namespace plcpy::stored_modules
