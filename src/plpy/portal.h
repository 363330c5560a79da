// A portal that Python holds. The server may drop it at any time, so it is found by name.
#pragma once

#include "plpy/rows.h"

namespace plcpy {

class OpenPortal {
public:
    explicit OpenPortal(Portal portal);
    OpenPortal(const OpenPortal &) = delete;
    OpenPortal &operator=(const OpenPortal &) = delete;
    ~OpenPortal();

    // Null if it has been dropped.
    Portal find() const { return GetPortalByName(name_.c_str()); }

    // Call these in a statement. Each gives the number of rows; with no sink they are skipped.
    uint64 fetch(Frame &frame, const Mapping &mapping, int64 count, RowSink &sink);
    uint64 move(FetchDirection direction, int64 count);

    void close();

    RowLoaderCache rows;

private:
    uint64 run(FetchDirection direction, int64 count, DestReceiver *receiver) const;

    std::string name_;
};

// Keeps Python's portals open across a commit or rollback in its scope. They are not pinned for
// longer, since a pinned portal that Python still holds would make any other commit fail.
class PinnedPortals {
public:
    PinnedPortals() { pin(true); }
    PinnedPortals(const PinnedPortals &) = delete;
    PinnedPortals &operator=(const PinnedPortals &) = delete;
    ~PinnedPortals() { pin(false); }

private:
    static void pin(bool pinned);
};

} // namespace plcpy
