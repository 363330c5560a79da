// Leaves Python some descriptors, of which the server's cache of open files may take nearly all.
//
// The size of that cache also limits the files and connections that a query may have open. So it
// shrinks only by what the process's limit falls short.
#pragma once

namespace plcpy::process_limit {

// Raises the limit if need be, and follows Python's changes to it. Call in the backend.
void reserve_descriptors();

} // namespace plcpy::process_limit
