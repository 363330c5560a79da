#include "pg/circumstances.h"

extern "C" {
#include <tcop/pquery.h>
#include <utils/guc.h>
}

namespace plcpy::pg {

void Circumstances::note() {
    if (ActivePortal)
        portal_ = ActivePortal->name;
    else
        portal_.reset();
}

Circumstances::Saved Circumstances::enter() const {
    Saved saved{};
    GetUserIdAndSecContext(&saved.user, &saved.security);
    if (OidIsValid(procedure_.definer))
        SetUserIdAndSecContext(procedure_.definer, saved.security | SECURITY_LOCAL_USERID_CHANGE);
    if (const std::vector<char> &settings = procedure_.settings; !settings.empty())
        guard([&] {
            saved.nest_level = NewGUCNestLevel();
            ProcessGUCArray(reinterpret_cast<ArrayType *>(const_cast<char *>(settings.data())),
                            superuser() ? PGC_SUSET : PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE);
        });
    return saved;
}

void Circumstances::leave(const Saved &saved) const {
    if (saved.nest_level > 0)
        guard([&] { AtEOXact_GUC(true, saved.nest_level); });
    if (OidIsValid(procedure_.definer))
        SetUserIdAndSecContext(saved.user, saved.security);
}

Circumstances::BusyPortal::BusyPortal(const std::optional<std::string> &name)
    : portal_(name ? GetPortalByName(name->c_str()) : nullptr) {
    if (portal_)
        status_ = std::exchange(portal_->status, PORTAL_ACTIVE);
}

Circumstances::BusyPortal::~BusyPortal() {
    if (portal_ && portal_->status == PORTAL_ACTIVE)
        portal_->status = succeeded_ || status_ == PORTAL_ACTIVE ? status_ : PORTAL_FAILED;
}

} // namespace plcpy::pg
