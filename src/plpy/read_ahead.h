// Rows that a cursor has fetched before Python asked for them. A fetch costs a subtransaction,
// which is most of the cost of a row.
#pragma once

#include "plpy/portal.h"

namespace plcpy {

// Whether nothing can show how far the query has run: it takes no row locks, and calls only
// immutable built-in functions.
bool may_read_ahead(SPIPlanPtr plan);

// The rows stay Datums until they are asked for, so they are converted as they would have been.
class ReadAhead {
public:
    ReadAhead();

    size_t waiting() const { return batch_.rows - next_; }

    // How many rows the portal is ahead of Python, the end of the result counted as one.
    int64 lead() const { return static_cast<int64>(waiting()) + (past_end_ ? 1 : 0); }

    // Whether there is a row or an error to take.
    bool has_next() const { return waiting() > 0 || error_; }

    // Fetches more rows if there is nothing to take. An error waits behind the rows before it.
    void fill(Frame &frame, OpenPortal &portal);

    // Converts the next row. Null if there is none.
    py::Ref take(const Mapping &mapping, RowLoaderCache &cache);

    void clear();

    TupleDesc descriptor() const { return batch_.descriptor; }

private:
    // A DestReceiver that runs no Python. Its callbacks may raise ERROR.
    struct Batch {
        DestReceiver base; // must be first
        MemoryContext lasting_memory, memory;
        TupleDesc descriptor;
        Datum *values;
        bool *nulls;
        size_t capacity, rows;

        static void startup(DestReceiver *base, int, TupleDesc descriptor);
        static bool receive(TupleTableSlot *slot, DestReceiver *base);
    };

    pg::Memory lasting_memory_, batch_memory_, row_memory_;
    Batch batch_{};
    size_t next_ = 0;
    size_t rows_so_far_ = 0;
    size_t widest_ = 1; // in bytes a row, over a batch
    bool past_end_ = false;
    std::optional<pg::Error> error_;
    Mapping mapping_;
    uint64 generation_ = 0;
    std::shared_ptr<const RowLoader> loader_;
};

} // namespace plcpy
