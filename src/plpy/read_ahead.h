// Rows that a cursor has fetched before Python asked for them. A fetch costs a subtransaction,
// which is most of the cost of a row.
#pragma once

#include "plpy/rows.h"

namespace plcpy {

// Whether nothing can show how far the query has run: it takes no row locks, and calls only
// immutable built-in functions.
bool may_read_ahead(SPIPlanPtr plan);

// The rows stay tuples until they are asked for, so they are converted as they would have been.
class ReadAhead final : public RowSink {
public:
    void add(const Datum *values, const bool *nulls, TupleDesc descriptor) override;

    size_t waiting() const { return tuples_.size() - next_; }

    // Forgets the waiting rows, and says how many to fetch next.
    int64 restart();

    // Converts the next row.
    py::Ref take(const Mapping &mapping, RowLoaderCache &cache);

    TupleDesc descriptor() const { return descriptor_; }

    std::optional<pg::Error> error; // what came after the waiting rows
    bool past_end = false;          // the portal has seen the end, and Python has not

private:
    pg::Memory lasting_memory_, tuple_memory_, row_memory_;
    TupleDesc descriptor_ = nullptr;
    std::vector<HeapTuple> tuples_;
    size_t next_ = 0;
    size_t rows_so_far_ = 0;
    size_t widest_ = 1;
    Mapping mapping_;
    uint64 generation_ = 0;
    std::shared_ptr<const RowLoader> row_loader_;
};

} // namespace plcpy
