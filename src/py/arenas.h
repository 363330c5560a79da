#pragma once

namespace plcpy::py {

// Makes Python's small-object memory cheaper to get. Page faults on fresh arenas are otherwise most
// of the cost of a large query result.
//
// Shortcut: Python asks nothing of an arena but its size, not even zeros, so one that it has
// released will do. Only those of exactly that size are kept. While `*enabled` is false, each arena
// is a fresh mapping, as Python's own allocator would make it.
void use_populated_arenas(bool *enabled);

} // namespace plcpy::py
