#pragma once

namespace plcpy::py {

// Makes Python's small-object memory cheaper to get. Page faults on fresh arenas are otherwise most
// of the cost of a large query result.
void use_populated_arenas();

} // namespace plcpy::py
