#include "runtime/process_limit.h"

#include "py/intercept.h"
#include "runtime/boundary.h"

#include <sys/resource.h>

extern "C" {
#include <storage/fd.h>
}

namespace plcpy::process_limit {
namespace {

// Python's own, those that process_parts.h keeps, and those that the server does not count.
constexpr rlim_t outside_cache = 200 + 8 + 32;
constexpr rlim_t smallest_cache = 48; // the server does not work with less

rlim_t full_cache = 0;

void fit_cache() {
    if (rlimit limit{}; getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        const rlim_t room =
            std::max(limit.rlim_cur, outside_cache + smallest_cache) - outside_cache;
        max_safe_fds = static_cast<int>(std::min(full_cache, room));
    }
}

struct ChangesLimit {
    ChangesLimit(PyObject *, Arguments) {}
    ChangesLimit(const ChangesLimit &) = delete;
    ChangesLimit &operator=(const ChangesLimit &) = delete;
    ~ChangesLimit() {
        const int saved_errno = errno;
        fit_cache();
        errno = saved_errno;
    }
};

void watch(PyObject *module) noexcept {
    try {
        if (!module || PyUnicode_CompareWithASCIIString(py::own(PyModule_GetNameObject(module)),
                                                        "resource") != 0)
            return;
        py::Intercept<ChangesLimit, 0>::install(py::attribute(module, "setrlimit"));
        py::Intercept<ChangesLimit, 1>::install(py::attribute(module, "prlimit"));
    } catch (const py::Error &) {
        // Ignored: it is not the standard library's module.
    }
}

// A native module has its functions before it is executed.
struct ExecutesModule {
    ExecutesModule(PyObject *, Arguments arguments) { watch(arguments[0]); }
};

} // namespace

void reserve_descriptors() {
    full_cache = std::max<rlim_t>(full_cache, max_safe_fds);
    if (rlimit limit{};
        getrlimit(RLIMIT_NOFILE, &limit) == 0 && limit.rlim_cur < full_cache + outside_cache) {
        limit.rlim_cur = std::min(full_cache + outside_cache, limit.rlim_max);
        setrlimit(RLIMIT_NOFILE, &limit);
    }
    fit_cache();
    // This closes what the cache now has too many of.
    pg::guard([] {
        ReserveExternalFD();
        ReleaseExternalFD();
    });

    watch(py::imported("resource"));
    const py::Ref importer = py::import("_imp");
    py::Intercept<ExecutesModule, 0>::install(py::attribute(importer, "exec_dynamic"));
    py::Intercept<ExecutesModule, 1>::install(py::attribute(importer, "exec_builtin"));
}

} // namespace plcpy::process_limit
