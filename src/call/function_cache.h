// The functions that this backend has loaded.
#pragma once

#include "call/function.h"

#include <functional>

namespace plcpy {

// Whether a caller can take a definition in place of the one that it was set up for.
using Suits = std::function<bool(const pg::Procedure &)>;

// The current version of a function. A trigger function has one for each table. Null, with none of
// its text compiled, if it has been dropped, is now in another language or does not suit.
std::shared_ptr<Function> find_function(Oid function, Oid table, const Suits &suits);

// Forgets the functions and stored modules that have changed or gone, if any may have.
void forget_outdated_code();

} // namespace plcpy
