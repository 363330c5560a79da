#include "plpy/portal.h"

#include <unordered_set>

extern "C" {
#include <tcop/pquery.h>
}

namespace plcpy {
namespace {

std::unordered_set<const OpenPortal *> &held = *new std::unordered_set<const OpenPortal *>;

// An error leaves the failed state, which the frame will find.
void drop_quietly(const std::string &name) noexcept {
    try {
        Portal portal = GetPortalByName(name.c_str());
        if (portal && portal->status != PORTAL_ACTIVE && !portal->portalPinned)
            pg::guard([&] { SPI_cursor_close(portal); });
    } catch (const pg::Error &) {
    }
}

} // namespace

OpenPortal::OpenPortal(Portal portal) : name_(portal->name) { held.insert(this); }

OpenPortal::~OpenPortal() {
    held.erase(this);
    if (Frame::database_is_open()) {
        drop_quietly(name_);
    } else if (find()) {
        const auto drop = [](void *remains) {
            const std::unique_ptr<std::string> name(static_cast<std::string *>(remains));
            drop_quietly(*name);
        };
        if (auto *name = new (std::nothrow) std::string(std::move(name_)))
            graveyard::bury(drop, name);
    }
}

uint64 OpenPortal::run(FetchDirection direction, int64 count, DestReceiver *receiver) const {
    return pg::guard([&] {
        Portal portal = find();
        if (!portal)
            ereport(ERROR, errcode(ERRCODE_UNDEFINED_CURSOR),
                    errmsg("the cursor was closed by the end of its transaction"));
        return PortalRunFetch(portal, direction, count, receiver);
    });
}

uint64 OpenPortal::fetch(Frame &frame, const Mapping &mapping, int64 count, RowSink &sink) {
    Receiver receiver(frame.routine(), mapping, rows, sink);
    return run(FETCH_FORWARD, count, receiver.get());
}

uint64 OpenPortal::move(FetchDirection direction, int64 count) {
    return run(direction, count, None_Receiver);
}

void OpenPortal::close() {
    Portal portal = find();
    if (portal && portal->status == PORTAL_ACTIVE)
        py::raise(PyExc_ValueError, "closing a cursor that is running");
    if (portal)
        pg::guard([&] { SPI_cursor_close(portal); });
}

void PinnedPortals::pin(bool pinned) {
    for (const OpenPortal *open : held)
        if (Portal portal = open->find(); portal && (!pinned || portal->status == PORTAL_READY))
            portal->portalPinned = pinned;
}

} // namespace plcpy
