// Starting CPython. It is never finalised, and the backend's thread keeps the GIL between calls.
#pragma once

namespace plcpy::interpreter {

// Starts Python, or joins the one that another extension has started.
void start();

// The Python program that goes with the embedded one.
extern const char *const executable;

} // namespace plcpy::interpreter
