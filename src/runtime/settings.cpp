#include "runtime/settings.h"

#include "pg/compat.h"
#include "pg/guard.h"

extern "C" {
#include <access/parallel.h>
}

namespace plcpy::settings {
namespace {

constexpr config_enum_entry output_levels[] = {
    {"log", LOG, false}, {"notice", NOTICE, false}, {nullptr, 0, false}};

const char *displaced = nullptr;

// Before the library is loaded, anyone can give the name a value. The server checks the privilege
// only when the setting is defined, and then falls back on the default: a value that came with the
// connection, or from a parallel leader, has by then overwritten the administrator's.
template <class Define> void define_watching(const char *name, Define define_it) {
    const config_generic *placeholder = pg::find_setting(name);
    const GucSource source = placeholder ? placeholder->source : PGC_S_DEFAULT;
    const GucSource reset_source = placeholder ? placeholder->reset_source : PGC_S_DEFAULT;
    define_it();
    const config_generic *setting = pg::find_setting(name);
    if (setting->reset_source < reset_source || (IsParallelWorker() && setting->source < source))
        displaced = name;
}

template <char **variable> bool warn_if_too_late(char **value, void **, GucSource source) {
    if (applied && source == PGC_S_SESSION && *value && strcmp(*value, *variable) != 0)
        ereport(WARNING, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
                errmsg("Python has already started in this connection, and keeps the old value"),
                errhint("Set it with ALTER DATABASE or ALTER ROLE, and connect again."));
    return true;
}

template <char **variable>
void define_text(const char *name, const char *description, GucContext context = PGC_SUSET) {
    define_watching(name, [&] {
        DefineCustomStringVariable(name, description, nullptr, variable, "", context, 0,
                                   warn_if_too_late<variable>, nullptr, nullptr);
    });
}

} // namespace

void define() {
    define_text<&venv>("plcpy.venv", "A virtual environment whose packages come first.");
    define_text<&python_path>("plcpy.python_path", "More directories to import modules from.");
    define_text<&on_init>("plcpy.on_init", "Python that runs before a backend's first function.");
    // The server allows a PGC_POSTMASTER setting only in a library that the postmaster loads.
    define_text<&preload>("plcpy.preload", "Modules that the postmaster imports.",
                          process_shared_preload_libraries_in_progress ? PGC_POSTMASTER
                                                                       : PGC_SIGHUP);
    define_watching("plcpy.stdout", [] {
        DefineCustomEnumVariable("plcpy.stdout", "Where Python's output and warnings go.", nullptr,
                                 &output_level, LOG, output_levels, PGC_SUSET, 0, nullptr, nullptr,
                                 nullptr);
    });
    MarkGUCPrefixReserved("plcpy");
}

void check_untampered() {
    if (displaced)
        throw_error(errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
                    errmsg("plcpy cannot start in this connection"),
                    errdetail("The connection was given a value for \"%s\" that the server "
                              "refused, and any value of the administrator's was lost with it.",
                              displaced),
                    errhint("Connect again without that option."));
}

} // namespace plcpy::settings
