// The plcpy.* settings.
#pragma once

namespace plcpy::settings {

inline char *venv = nullptr;
inline char *python_path = nullptr;
inline char *on_init = nullptr;
inline char *preload = nullptr;
inline int output_level = 0;

// May raise ERROR.
void define();

// Throws if an ordinary role has displaced a value by naming its setting early.
void check_untampered();

// After these, a change to the paths, and then to plcpy.on_init, draws a warning.
inline bool paths_applied = false;
inline bool applied = false;

} // namespace plcpy::settings
