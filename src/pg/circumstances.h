// The role, settings and portal of a call, for a part of it that runs later.
//
// The server applies SECURITY DEFINER and SET clauses around each call of a function, but not
// around the callback that tells a set-returning function to clean up.
#pragma once

#include "pg/catalog.h"

namespace plcpy::pg {

class Circumstances {
public:
    // The procedure must outlast it.
    explicit Circumstances(const Procedure &procedure) : settings_(procedure.settings) {}

    // Call it as the set begins.
    void note();

    // Runs `work` in them. If it throws, the rollback restores the role and the settings.
    template <class F> void resume(F work) const {
        const BusyPortal busy(portal_);
        const Saved saved = enter();
        work();
        leave(saved);
    }

private:
    struct Saved {
        Oid user;
        int security;
        bool switched;
        int nest_level; // 0 if no setting was changed
    };

    // The server lets a portal that is half dropped be read or dropped again, unless it is active.
    class BusyPortal {
    public:
        explicit BusyPortal(const std::optional<std::string> &name);
        BusyPortal(const BusyPortal &) = delete;
        BusyPortal &operator=(const BusyPortal &) = delete;
        ~BusyPortal();

    private:
        Portal portal_;
        PortalStatus status_ = PORTAL_ACTIVE;
    };

    Saved enter() const;
    static void leave(const Saved &saved);

    std::span<const char> settings_;
    std::optional<std::string> portal_;
    Oid user_ = InvalidOid;
    int security_ = 0;
};

} // namespace plcpy::pg
