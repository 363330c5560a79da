// The functions that this backend has loaded.
#pragma once

#include "call/function.h"

namespace plcpy {

// The current version of a function. A trigger function has one for each table.
std::shared_ptr<Function> find_function(Oid function, Oid table);

// Forgets the stored modules that have changed, if any may have.
void refresh_stored_modules();

} // namespace plcpy
