// Composite types and records.
#include "convert/families.h"
#include "convert/row.h"
#include "convert/text.h"
#include "runtime/text.h"

namespace plcpy {
namespace {

// A RowLoader or RowDumper that follows its row type through ALTER TYPE and ALTER TABLE.
template <class Converter> class Current {
public:
    explicit Current(Mapping mapping) : mapping_(std::move(mapping)) {}

    // Brings `converter` up to date. The descriptor is good until Python or a catalog is next used.
    TupleDesc refresh(Oid type, int32 typmod) {
        if (likely(type == type_ && typmod == typmod_ && still_good()))
            return descriptor_;
        for (;;) {
            type_ = InvalidOid;
            look_up(type, typmod);
            if (converter && converter->shape.matches(descriptor_))
                break;
            converter = std::make_shared<Converter>(mapping_, RowShape(descriptor_));
        }
        type_ = type;
        typmod_ = typmod;
        return descriptor_;
    }

    // Users copy the pointer, since a nested call can replace it.
    std::shared_ptr<const Converter> converter;

private:
    // Shortcut: the server gives each descriptor of a named row type an identifier that it never
    // uses again, and that of an anonymous record never changes or goes away.
    bool still_good() const {
        if (!pg::shortcuts)
            return false;
        return !entry_ || (entry_->tupDesc && entry_->tupDesc_identifier == identifier_);
    }

    void look_up(Oid type, int32 typmod) {
        pg::guard([&] {
            entry_ = type == RECORDOID ? nullptr : lookup_type_cache(type, TYPECACHE_TUPDESC);
            descriptor_ = lookup_rowtype_tupdesc(type, typmod);
            ReleaseTupleDesc(descriptor_);
            identifier_ = entry_ ? entry_->tupDesc_identifier : 0;
        });
    }

    Mapping mapping_;
    Oid type_ = InvalidOid;
    int32 typmod_ = -1;
    TypeCacheEntry *entry_ = nullptr;
    uint64 identifier_ = 0;
    TupleDesc descriptor_ = nullptr;
};

class CompositeLoader : public Loader {
public:
    explicit CompositeLoader(const Mapping &mapping) : current_(mapping) {}

    py::Ref load(Datum value) override {
        pg::check_stack();
        const pg::Detoasted detoasted(value);
        auto *header = detoasted.as<HeapTupleHeaderData>();
        HeapTupleData tuple{};
        tuple.t_len = HeapTupleHeaderGetDatumLength(header);
        tuple.t_data = header;
        RowValues row(&tuple, current_.refresh(HeapTupleHeaderGetTypeId(header),
                                               HeapTupleHeaderGetTypMod(header)));
        const auto loader = current_.converter;
        return loader->dict(row.values.data(), row.nulls.data());
    }

private:
    Current<RowLoader> current_;
};

class CompositeDumper : public InputDumper {
public:
    CompositeDumper(const Mapping &mapping, const Target &target)
        : InputDumper(target), current_(mapping) {
        takes_sequences = true;
    }

    NullableDatum dump(PyObject *value) override {
        pg::check_stack();
        if (PyUnicode_Check(value))
            return dump_literal(value);
        if (!PyTuple_Check(value) && !PyDict_Check(value) && is_masked(value))
            return null;
        current_.refresh(target().type, target().typmod);
        const auto dumper = current_.converter;
        RowValues row(dumper->shape.width);
        dumper->dump(value, row, target().in_array);

        TupleDesc descriptor = current_.refresh(target().type, target().typmod);
        if (unlikely(current_.converter != dumper))
            throw_error(errcode(ERRCODE_OBJECT_IN_USE),
                        errmsg("a row type was changed while a value was converted to it"));
        HeapTuple tuple = row.form(descriptor);
        if (likely(!HeapTupleHasExternal(tuple)))
            return pointer(tuple->t_data);
        return datum(pg::guard([&] { return HeapTupleGetDatum(tuple); }));
    }

private:
    NullableDatum dump_literal(PyObject *value) {
        const ServerText text(value);
        const char *start = text.c_str() + strspn(text.c_str(), " \t\n\r\f\v");
        if (target().in_array && *start != '(')
            throw_error(errcode(ERRCODE_INVALID_TEXT_REPRESENTATION),
                        errmsg("malformed record literal: \"%s\"", text.c_str()),
                        errdetail("Missing left parenthesis."),
                        errhint("%s", composite_in_array_hint));
        return datum(read(text.c_str()));
    }

    Current<RowDumper> current_;
};

} // namespace

LoaderPtr composite_loader(const Mapping &mapping) {
    return std::make_unique<CompositeLoader>(mapping);
}

DumperPtr composite_dumper(const Mapping &mapping, const Target &target) {
    return std::make_unique<CompositeDumper>(mapping, target);
}

} // namespace plcpy
