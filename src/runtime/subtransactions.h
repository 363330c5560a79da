// The subtransactions that one frame has open.
#pragma once

#include "pg/subtransaction.h"

namespace plcpy {

class Subtransactions {
public:
    enum class Kind {
        statement,  // around one query, so that its error can be caught
        block,      // plpy.subtransaction()
        connection, // a DB-API transaction or savepoint
    };

    // Gives a number that no other subtransaction of this backend has.
    uint64 begin(Kind kind);

    // These end the innermost.
    void commit();
    void rollback();

    size_t depth() const { return levels_.size(); }
    bool innermost_is(uint64 serial) const { return depth() && levels_.back().serial == serial; }
    bool contains(uint64 serial) const;
    bool contains(Kind kind) const;
    bool holds_writes(uint64 serial) const;

    // Ends the innermost block, and any connection's transactions inside it. False if there is no
    // block, or a query has started inside it.
    bool end_block(bool commit);

    // Ends what Python left open above `depth`: with a warning for a block, quietly for a
    // connection that only read, and with an error for one that wrote.
    void end_leftovers(size_t depth);

    // The same when an error is on its way. The failed state, if any, stays.
    void discard(size_t depth);

private:
    struct Level {
        pg::Subtransaction subtransaction;
        Kind kind;
        uint64 serial;
        bool wrote_before_child; // holds_writes() when the next level began
    };

    std::vector<Level> levels_;
};

} // namespace plcpy
