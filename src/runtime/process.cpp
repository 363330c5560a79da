#include "runtime/process.h"

#include "runtime/frame.h"
#include "runtime/signals.h"

#include <exception>
#include <unistd.h>

extern "C" {
#include <storage/ipc.h>
#include <storage/pg_shmem.h>
}

namespace plcpy::process {
namespace {

// The child may outlive the backend. It must not then hold the client's connection open, nor the
// shared memory, which would keep the server from restarting.
void become_child() {
    if (is_child)
        return;
    is_child = true;
    Frame::attention = true;
    pg::fail(pg::out_of_memory()); // whatever the error, no guard lets the child into the server
    on_exit_reset();
    signals::restore_defaults();
    // The socket is a Port's first member. Its header would need Kerberos's and OpenSSL's.
    if (MyProcPort)
        close(*reinterpret_cast<pgsocket *>(MyProcPort));
    PGSharedMemoryDetach();
}

int exit_status(PyObject *exception) {
    if (!exception)
        return 0;
    if (!PyErr_GivenExceptionMatches(exception, PyExc_SystemExit))
        return 1;
    PyObject *code = reinterpret_cast<PySystemExitObject *>(exception)->code;
    if (!code || code == Py_None)
        return 0;
    return PyLong_Check(code) ? static_cast<int>(PyLong_AsLong(code)) : 1;
}

} // namespace

void attach() {
    backend_thread = pthread_self();
    // A first throw allocates this thread's exception state, and ends the process if it cannot.
    [[maybe_unused]] const volatile int in_flight = std::uncaught_exceptions();
    if (pthread_atfork(nullptr, nullptr, become_child) != 0)
        throw std::bad_alloc();
}

void exit_child(PyObject *exception) { _exit(exit_status(exception)); }

} // namespace plcpy::process
