#include "plpy/read_ahead.h"

#include "pg/compat.h"

extern "C" {
#include <access/heaptoast.h>
#include <catalog/pg_class.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/optimizer.h>
}

namespace plcpy {
namespace {

constexpr size_t most_rows = 256;
constexpr size_t most_bytes = 1 << 20;

// These may raise ERROR.
bool is_user_function(Oid function, void *) { return function >= FirstNormalObjectId; }

bool is_observable(Node *node, void *context) {
    if (!node)
        return false;
    if (IsA(node, CoerceToDomain) || check_functions_in_node(node, is_user_function, context))
        return true;
    if (IsA(node, RangeTblEntry))
        return castNode(RangeTblEntry, node)->relkind == RELKIND_FOREIGN_TABLE;
    if (!IsA(node, Query))
        return expression_tree_walker(node, pg::walker(is_observable), context);
    auto *query = reinterpret_cast<::Query *>(node);
    return query->commandType != CMD_SELECT || query->rowMarks != NIL ||
           query_tree_walker(query, pg::walker(is_observable), context, QTW_EXAMINE_RTES_BEFORE);
}

} // namespace

bool may_read_ahead(SPIPlanPtr plan) {
    return !IsolationIsSerializable() && pg::guard([&] {
        const auto *source =
            static_cast<CachedPlanSource *>(linitial(SPI_plan_get_plan_sources(plan)));
        auto *queries = reinterpret_cast<Node *>(source->query_list);
        return queries && !is_observable(queries, nullptr) && !contain_mutable_functions(queries);
    });
}

// A value is copied in full, since the table that holds it may be gone when it is asked for.
void ReadAhead::add(const Datum *values, const bool *nulls, TupleDesc descriptor) {
    const pg::UseMemory use(descriptor_ ? tuple_memory_ : lasting_memory_);
    if (!descriptor_) {
        descriptor_ = pg::guard([&] { return CreateTupleDescCopy(descriptor); });
        MemoryContextSwitchTo(tuple_memory_);
    }
    HeapTuple tuple = pg::guard([&] {
        HeapTuple formed =
            heap_form_tuple(descriptor, const_cast<Datum *>(values), const_cast<bool *>(nulls));
        return HeapTupleHasExternal(formed) ? toast_flatten_tuple(formed, descriptor) : formed;
    });
    tuples_.push_back(tuple);
    widest_ = std::max<size_t>(widest_, tuple->t_len);
    rows_so_far_++;
}

// The work that may be wasted stays a fraction of the work that was wanted.
int64 ReadAhead::restart() {
    tuples_.clear();
    next_ = 0;
    tuple_memory_.reset();
    past_end = false;
    const size_t rows = std::min({rows_so_far_ / 4, most_rows, most_bytes / widest_});
    return static_cast<int64>(std::max<size_t>(rows, 1));
}

py::Ref ReadAhead::take(const Mapping &mapping, RowLoaderCache &cache) {
    row_memory_.reset();
    const pg::UseMemory use(row_memory_);
    if (generation_ != pg::generation || mapping_ != mapping) {
        const uint64 generation = pg::generation;
        row_loader_ = cache.get(mapping, descriptor_);
        mapping_ = mapping;
        generation_ = generation;
    }
    RowValues row(tuples_[next_++], descriptor_);
    return row_loader_->dict(row.values.data(), row.nulls.data());
}

} // namespace plcpy
