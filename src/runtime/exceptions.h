// The exception classes of plpy, and server errors as Python exceptions.
#pragma once

#include "pg/guard.h"
#include "py/object.h"

namespace plcpy::exceptions {

inline PyObject *error = nullptr;
inline PyObject *fatal = nullptr;
inline PyObject *spi_error = nullptr;

// What Python sees of an error that will end the statement whatever it does.
inline PyObject *aborted = nullptr;

// Adds the classes to `plpy`. Where PL/Python has its own module, both languages use its classes.
void define(PyObject *plpy, PyObject *plpython_module);

// Sets Python's error indicator to the SPIError for a server error.
void set_from(const pg::Error &cause);

} // namespace plcpy::exceptions
