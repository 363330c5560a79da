// Bringing Python up: in the postmaster if modules are preloaded, and then in each backend.
#pragma once

namespace plcpy::startup {

// Imports plcpy.preload, in the postmaster.
void preload();

// Makes Python ready for a function. After a failure the next call tries again.
void ensure_ready();

} // namespace plcpy::startup
