// Finding stored modules in the catalog. plcpy._modules imports them.
#pragma once

#include "pg/catalog.h"
#include "py/object.h"

namespace plcpy::stored_modules {

// Whether the function returns plcpy.module. Throws if it does and is no proper stored module.
bool is_module(const pg::Procedure &procedure);

extern PyMethodDef functions[];

} // namespace plcpy::stored_modules
