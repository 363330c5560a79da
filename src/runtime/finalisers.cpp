#include "runtime/finalisers.h"

#include "py/compat.h"
#include "runtime/boundary.h"
#include "runtime/frame.h"
#include "runtime/report.h"

namespace plcpy::finalisers {
namespace {

py::Ref fail_for_cleanup(Arguments arguments) {
    static py::Import is_from_database("plcpy._engine.report", "is_from_database");
    expect_count("fail_for_cleanup", arguments, 2, 2);
    PyObject *exception = arguments[0];
    if (!PyExceptionInstance_Check(exception) || !Frame::database_is_open())
        return py::boolean(false);
    if (!(Frame::running().cutting_short && py::truth(arguments[1])) &&
        !py::truth(py::call(is_from_database, exception)))
        return py::boolean(false);
    try {
        py::restore_exception(exception);
        report(py::Error());
    } catch (const pg::Error &error) {
        pg::fail(error);
    }
    return py::boolean(true);
}

} // namespace

PyMethodDef functions[] = {function<fail_for_cleanup>("fail_for_cleanup"), {}};

} // namespace plcpy::finalisers
