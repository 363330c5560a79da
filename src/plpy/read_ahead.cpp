#include "plpy/read_ahead.h"

#include "pg/compat.h"

extern "C" {
#include <access/detoast.h>
#include <catalog/pg_class.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/optimizer.h>
#include <utils/datum.h>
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

ReadAhead::ReadAhead() {
    batch_.base = {Batch::receive, Batch::startup, [](DestReceiver *) {}, [](DestReceiver *) {},
                   DestSQLFunction};
    batch_.lasting_memory = lasting_memory_;
    batch_.memory = batch_memory_;
}

void ReadAhead::Batch::startup(DestReceiver *base, int, TupleDesc descriptor) {
    Batch &self = *reinterpret_cast<Batch *>(base);
    if (!self.descriptor) {
        MemoryContext previous = MemoryContextSwitchTo(self.lasting_memory);
        self.descriptor = CreateTupleDescCopy(descriptor);
        MemoryContextSwitchTo(previous);
    }
    const size_t cells = self.capacity * descriptor->natts;
    self.values = static_cast<Datum *>(MemoryContextAlloc(self.memory, cells * sizeof(Datum)));
    self.nulls = static_cast<bool *>(MemoryContextAlloc(self.memory, cells));
}

// A value is copied in full, since the table that holds it may be gone when it is asked for.
bool ReadAhead::Batch::receive(TupleTableSlot *slot, DestReceiver *base) {
    Batch &self = *reinterpret_cast<Batch *>(base);
    slot_getallattrs(slot);
    MemoryContext previous = MemoryContextSwitchTo(self.memory);
    const int width = self.descriptor->natts;
    for (size_t i = 0, cell = self.rows * width; std::cmp_less(i, width); i++, cell++) {
        const auto *column = TupleDescAttr(self.descriptor, i);
        const Datum value = slot->tts_values[i];
        auto *varying = reinterpret_cast<varlena *>(DatumGetPointer(value));
        self.nulls[cell] = slot->tts_isnull[i];
        if (column->attbyval || slot->tts_isnull[i])
            self.values[cell] = value;
        else if (column->attlen == -1 && VARATT_IS_EXTERNAL(varying))
            self.values[cell] = PointerGetDatum(detoast_external_attr(varying));
        else
            self.values[cell] = datumCopy(value, false, column->attlen);
    }
    MemoryContextSwitchTo(previous);
    self.rows++;
    return true;
}

void ReadAhead::clear() {
    batch_.rows = next_ = 0;
    batch_memory_.reset();
    past_end_ = false;
}

// The work that may be wasted stays a fraction of the work that was wanted.
void ReadAhead::fill(Frame &frame, OpenPortal &portal) {
    if (has_next() || std::exchange(past_end_, false))
        return;
    clear();
    batch_.capacity =
        std::max<size_t>(std::min({rows_so_far_ / 4, most_rows, most_bytes / widest_}), 1);
    try {
        frame.statement([&] {
            return portal.run(FETCH_FORWARD, static_cast<int64>(batch_.capacity), &batch_.base);
        });
        past_end_ = batch_.rows > 0 && batch_.rows < batch_.capacity;
    } catch (const pg::Error &error) {
        if (pg::failed())
            throw;
        error_ = error;
    }
    rows_so_far_ += batch_.rows;
    if (batch_.rows > 0)
        widest_ = std::max(widest_, MemoryContextMemAllocated(batch_memory_, false) / batch_.rows);
}

py::Ref ReadAhead::take(const Mapping &mapping, RowLoaderCache &cache) {
    if (waiting() == 0) {
        if (const auto error = std::exchange(error_, std::nullopt))
            throw pg::Error(*error);
        return {};
    }
    row_memory_.reset();
    const pg::UseMemory use(row_memory_);
    if (generation_ != pg::generation || mapping_ != mapping) {
        const uint64 generation = pg::generation;
        loader_ = cache.get(mapping, batch_.descriptor);
        mapping_ = mapping;
        generation_ = generation;
    }
    const size_t first = next_++ * batch_.descriptor->natts;
    return loader_->dict(batch_.values + first, batch_.nulls + first);
}

} // namespace plcpy
