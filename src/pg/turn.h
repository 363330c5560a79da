// Whose turn it is to run in the backend: the server's, or that of our code and the Python in it.
//
// It passes to us at an entry and back to the server inside a guard, and nowhere else. Unless
// something is out of the ordinary, passing it costs no call.
#pragma once

#include "pg/server.h"

#include <clocale>
#include <csignal>

#ifdef __GLIBC__
extern "C" int _nl_msg_cat_cntr;
#endif

namespace plcpy::pg::turn {

inline volatile sig_atomic_t is_ours = false;

// Differs after any setlocale(), whoever has called it.
inline size_t locale_version() {
#ifdef __GLIBC__
    return _nl_msg_cat_cntr;
#else
    return std::hash<std::string_view>()(setlocale(LC_ALL, nullptr));
#endif
}

// What has to be done when the turn has passed. It is called only if `eventful` is set, an
// interrupt is pending or the locale is no longer `known_locale`.
inline void (*hand_over)() noexcept = []() noexcept {};
inline volatile sig_atomic_t eventful = false;
inline size_t known_locale = 0;

inline void pass(bool to_us) {
    is_ours = to_us;
    if (unlikely(eventful || InterruptPending || locale_version() != known_locale))
        hand_over();
}

// Gives the turn to one side for a scope.
template <bool ours> class Scope {
public:
    Scope() {
        if (changes_)
            pass(ours);
    }
    Scope(const Scope &) = delete;
    Scope &operator=(const Scope &) = delete;
    ~Scope() {
        if (changes_)
            pass(!ours);
    }

private:
    bool changes_ = (is_ours != 0) != ours;
};

using Ours = Scope<true>;
using Servers = Scope<false>;

} // namespace plcpy::pg::turn
