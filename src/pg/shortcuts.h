// The setting plcpy.shortcuts.
//
// A shortcut is a cache or a fast path that rests on an argument about what cannot be seen. Each
// states that argument where it is defined, and leaves the work to the plain path when this is off.
#pragma once

namespace plcpy::pg {

inline bool shortcuts = true;

} // namespace plcpy::pg
