// Where sys.stdout and sys.stderr lead: a message for each line, as plcpy.stdout says.
#pragma once

#include "py/object.h"

namespace plcpy::output {

// Sends a last line that has no newline yet.
void flush();

// What plcpy._engine.start builds the streams on.
extern PyMethodDef functions[];

} // namespace plcpy::output
