// Life beside PL/Python, which uses the same libpython and can only be the one to start it.
#pragma once

namespace plcpy::plpython {

// Has PL/Python start Python, if this database has that language.
bool start_if_installed();

// Makes every later use of PL/Python an error, since its start would now crash the backend.
void refuse();

} // namespace plcpy::plpython
