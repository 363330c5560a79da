#include "runtime/interpreter.h"

#include "build.h"
#include "pg/guard.h"
#include "pg/shortcuts.h"
#include "py/arenas.h"
#include "py/object.h"
#include "runtime/plpython.h"

namespace plcpy::interpreter {
namespace {

// A half-started interpreter cannot be started again.
const char *start_failure = nullptr;

void check(const PyStatus &status = PyStatus_Ok()) {
    if (PyStatus_Exception(status))
        start_failure = status.err_msg ? status.err_msg : "Python asked to exit";
    if (start_failure)
        throw_error(errcode(ERRCODE_EXTERNAL_ROUTINE_INVOCATION_EXCEPTION),
                    errmsg("could not start Python: %s", start_failure),
                    errhint("Check that the server's user can run %s, and that PYTHONHOME and "
                            "PYTHONPATH in the server's environment suit it. The server's log may "
                            "say more.",
                            executable));
}

// The symbols of whichever libpython was loaded first serve the whole process.
void check_version() {
    constexpr std::string_view built = CppAsString2(PY_MAJOR_VERSION) "." //
        CppAsString2(PY_MINOR_VERSION) ".";
    const std::string_view loaded = Py_GetVersion();
    if (!loaded.starts_with(built))
        throw_error(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
                    errmsg("another extension has loaded a different version of Python"),
                    errdetail("plcpy was built for Python %s, and Python %.*s is loaded.",
                              PY_VERSION, static_cast<int>(loaded.find(' ')), loaded.data()),
                    errhint("Use plcpy in a new connection, or build both for one Python."));
}

// The locale is the server's to set. Python turns to UTF-8 by itself under the C locale, but the
// postmaster cannot know the locale of the databases to come.
void preinitialize() {
    PyPreConfig config;
    PyPreConfig_InitPythonConfig(&config);
    config.parse_argv = 0;
    config.configure_locale = 0;
    if (process_shared_preload_libraries_in_progress)
        config.utf8_mode = 1;
    check(Py_PreInitialize(&config));
    py::use_populated_arenas(&pg::shortcuts);
}

void initialize() {
    PyConfig config;
    PyConfig_InitPythonConfig(&config);
    config.parse_argv = 0;
    config.install_signal_handlers = 0;
    config.configure_c_stdio = 0;
    PyStatus status = PyConfig_SetBytesString(&config, &config.program_name, executable);
    if (!PyStatus_Exception(status))
        status = Py_InitializeFromConfig(&config);
    PyConfig_Clear(&config);
    check(status);
}

} // namespace

const char *const executable = PLCPY_PYTHON_EXECUTABLE;

void start() {
    check();
    check_version();
    if (!Py_IsInitialized()) {
        preinitialize();
        if (!plpython::start_if_installed())
            initialize();
    } else if (!PyGILState_Check()) {
        throw_error(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
                    errmsg("another extension has started Python and does not share it"),
                    errhint("Use plcpy in a connection that has not used that extension."));
    }
}

} // namespace plcpy::interpreter
