#include "plpy/rows.h"

#include "runtime/boundary.h"

#include <unordered_set>

namespace plcpy {

std::shared_ptr<const RowLoader> RowLoaderCache::get(const Mapping &mapping, TupleDesc descriptor) {
    const pg::Stamp stamp = pg::Stamp::now();
    if (stamp_.is_current() && mapping_ == mapping && loader_->shape.matches(descriptor))
        return loader_;
    auto loader = std::make_shared<const RowLoader>(mapping, RowShape(descriptor));
    // Swapped, so that what Python may run as the old ones go sees a consistent cache.
    Mapping previous_mapping = std::exchange(mapping_, mapping);
    const auto previous_loader = std::exchange(loader_, loader);
    stamp_ = stamp;
    return loader;
}

void RowList::add(const Datum *values, const bool *nulls, TupleDesc) {
    py::check(PyList_Append(rows, form_ == dicts ? loader->dict(values, nulls)
                                                 : loader->tuple(values, nulls)));
}

void ColumnDict::start() {
    std::unordered_set<std::string_view> names;
    for (const RowShape::Attribute &column : loader->shape.attributes)
        if (!names.insert(column.name).second)
            throw_error(
                errcode(ERRCODE_DUPLICATE_COLUMN),
                errmsg("the query has more than one column named \"%s\"", column.name.c_str()),
                errhint("Give each column a name of its own with AS."));
    columns_.clear();
    for (const Field<Loader> &field : loader->fields)
        columns_.emplace_back(*field.convert, numpy_);
}

void ColumnDict::add(const Datum *values, const bool *nulls, TupleDesc) {
    const Field<Loader> *field = loader->fields.data();
    for (Column &column : columns_) {
        column.append(values[field->index], nulls[field->index]);
        field++;
    }
}

// Shortcut: a row needs no frame while every column only stores bits in memory that it already has.
// A column that holds Python objects has no room.
size_t ColumnDict::room() const {
    size_t least = pg::shortcuts ? SIZE_MAX : 0;
    for (const Column &column : columns_)
        least = std::min(least, column.room());
    return least;
}

py::Ref ColumnDict::finish() {
    py::Ref dict = py::dict();
    for (size_t i = 0; i < columns_.size(); i++)
        py::check(PyDict_SetItem(dict, loader->fields[i].name, columns_[i].finish()));
    return dict;
}

// SPI and the executor treat some kinds of receiver specially, and this kind is not among them.
Receiver::Receiver(const Routine &routine, const Mapping &mapping, RowLoaderCache &cache,
                   RowSink &sink)
    : base_{receive, startup, [](DestReceiver *) {}, [](DestReceiver *) {}, DestSQLFunction},
      routine_(&routine), mapping_(&mapping), cache_(&cache), sink_(&sink) {}

template <class F> bool Receiver::enter(DestReceiver *base, F work) {
    static_assert(std::is_standard_layout_v<Receiver>);
    return entry([&] {
        Receiver &self = *reinterpret_cast<Receiver *>(base);
        self.row_memory_.reset();
        const pg::UseMemory use(self.row_memory_);
        Frame frame(self.routine_);
        frame.silent = true;
        return frame.run([&] {
            work(self, *self.sink_);
            self.room_ = self.sink_->room();
            return true;
        });
    });
}

void Receiver::startup(DestReceiver *base, int, TupleDesc descriptor) {
    enter(base, [&](Receiver &self, RowSink &sink) {
        sink.loader = self.cache_->get(*self.mapping_, descriptor);
        sink.start();
    });
}

bool Receiver::receive(TupleTableSlot *slot, DestReceiver *base) {
    slot_getallattrs(slot);
    const auto add = [slot](Receiver &, RowSink &sink) {
        sink.add(slot->tts_values, slot->tts_isnull, slot->tts_tupleDescriptor);
        sink.count++;
    };
    Receiver &self = *reinterpret_cast<Receiver *>(base);
    if (self.room_ == 0)
        return enter(base, add);
    self.room_--;
    add(self, *self.sink_);
    return true;
}

void Receiver::replay(SPITupleTable *table) {
    TupleTableSlot *slot = MakeSingleTupleTableSlot(table->tupdesc, &TTSOpsHeapTuple);
    startup(&base_, CMD_SELECT, table->tupdesc);
    for (HeapTuple tuple : std::span(table->vals, table->numvals))
        receive(ExecStoreHeapTuple(tuple, slot, false), &base_);
    ExecDropSingleTupleTableSlot(slot);
}

} // namespace plcpy
