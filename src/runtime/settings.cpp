#include "runtime/settings.h"

#include "pg/catalog.h"
#include "pg/compat.h"

extern "C" {
#include <access/parallel.h>
}

namespace plcpy::settings {
namespace {

constexpr config_enum_entry output_levels[] = {
    {"log", LOG, false}, {"notice", NOTICE, false}, {nullptr, 0, false}};

// The library may first be loaded during a parallel query, and the values that were waiting for it
// must apply then too. Minor releases before November 2024 lack the flag.
#ifdef GUC_ALLOW_IN_PARALLEL
constexpr int flags = GUC_ALLOW_IN_PARALLEL;
#else
constexpr int flags = 0;
#endif

// The name of a setting whose value was lost. It is itself a setting, so that it reaches parallel
// workers, which take all their values from the leader.
constexpr const char *displaced_name = "plcpy.displaced";
char *displaced = nullptr;

// Before the library is loaded, anyone can give the name a value. The server checks the privilege
// only when the setting is defined, and then falls back on the default: a value that came with the
// connection, or from a parallel leader, has by then overwritten the administrator's.
template <class Define> void define_watching(const char *name, Define define_it) {
    const config_generic *placeholder = pg::find_setting(name);
    const config_generic before = placeholder ? *placeholder : config_generic{};
    define_it();
    const config_generic *after = pg::find_setting(name);
    // An administrator's value that is merely invalid has drawn the server's own warning.
    const auto lost = [](GucSource had, GucSource has, GucContext context) {
        return has < had && (context == PGC_BACKEND || context == PGC_USERSET ||
                             (flags == 0 && IsInParallelMode()));
    };
    if (lost(before.reset_source, after->reset_source, before.reset_scontext) ||
        (IsParallelWorker() && lost(before.source, after->source, before.scontext))) {
        SetConfigOption(displaced_name, name, PGC_SUSET, PGC_S_OVERRIDE);
    }
}

template <char **variable> bool warn_if_too_late(char **value, void **, GucSource source) {
    const bool too_late = variable == &on_init ? applied : paths_applied;
    if (too_late && source == PGC_S_SESSION && *value && strcmp(*value, *variable) != 0)
        ereport(WARNING, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
                errmsg("Python has already started in this connection, and keeps the old value"),
                errhint("Set it with ALTER DATABASE or ALTER ROLE, and connect again."));
    return true;
}

template <char **variable>
void define_text(const char *name, const char *description, GucContext context = PGC_SUSET) {
    define_watching(name, [&] {
        DefineCustomStringVariable(name, description, nullptr, variable, "", context, flags,
                                   warn_if_too_late<variable>, nullptr, nullptr);
    });
}

} // namespace

void define() {
    DefineCustomStringVariable(displaced_name, "For plcpy's own use.", nullptr, &displaced, "",
                               PGC_SUSET, flags | GUC_NO_SHOW_ALL | GUC_DISALLOW_IN_FILE, nullptr,
                               nullptr, nullptr);
    define_text<&venv>("plcpy.venv", "A virtual environment whose packages come first.");
    define_text<&python_path>("plcpy.python_path", "More directories to import modules from.");
    define_text<&on_init>("plcpy.on_init", "Python that runs before a backend's first function.");
    // The server allows a PGC_POSTMASTER setting only in a library that the postmaster loads.
    define_text<&preload>("plcpy.preload", "Modules that the postmaster imports.",
                          process_shared_preload_libraries_in_progress ? PGC_POSTMASTER
                                                                       : PGC_SIGHUP);
    define_watching("plcpy.stdout", [] {
        DefineCustomEnumVariable("plcpy.stdout", "Where Python's output and warnings go.", nullptr,
                                 &output_level, LOG, output_levels, PGC_SUSET, flags, nullptr,
                                 nullptr, nullptr);
    });
    define_watching("plcpy.shortcuts", [] {
        DefineCustomBoolVariable(
            "plcpy.shortcuts", "Whether caches and fast paths are used.", nullptr, &pg::shortcuts,
            true, PGC_SUSET, flags, nullptr, [](bool, void *) { pg::Stamp::expire_all(); },
            nullptr);
    });
    MarkGUCPrefixReserved("plcpy");
}

void check_untampered() {
    if (*displaced)
        throw_error(errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
                    errmsg("plcpy cannot start in this connection"),
                    errdetail("The connection was given a value for \"%s\" that the server "
                              "refused, and any value of the administrator's was lost with it.",
                              displaced),
                    errhint("Connect again, and leave that setting alone."));
}

} // namespace plcpy::settings
