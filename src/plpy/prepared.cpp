#include "plpy/prepared.h"

#include "pg/compat.h"
#include "runtime/text.h"

namespace plcpy {
namespace {

class Declared final : public Prepared {
public:
    Declared(const char *sql, std::vector<Oid> types, std::vector<int32> typmods)
        : Prepared(sql, types, std::move(typmods)) {
        const pg::UseMemory keep_context(CurrentMemoryContext);
        pg::guard_for(command(), [&] {
            keep(SPI_prepare(sql, static_cast<int>(types.size()), types.data()));
        });
    }
};

} // namespace

// This only frees memory, so it is safe in any state and in any thread that has the GIL.
Prepared::~Prepared() {
    if (plan_)
        SPI_freeplan(plan_);
}

void Prepared::keep(SPIPlanPtr plan) {
    if (!plan)
        elog(ERROR, "SPI_prepare failed: %s", SPI_result_code_string(SPI_result));
    if (SPI_keepplan(plan) != 0)
        elog(ERROR, "SPI_keepplan failed");
    plan_ = plan;
}

std::shared_ptr<const Prepared::Dumpers> Prepared::dumpers(const Mapping &mapping) {
    if (dumpers_ && dumpers_->stamp.is_current() && dumpers_->mapping == mapping)
        return dumpers_;
    auto made = std::make_shared<Dumpers>(Dumpers{mapping, pg::Stamp::now(), {}});
    for (size_t i = 0; i < types_.size(); i++)
        made->each.push_back(mapping.dumper({.type = types_[i], .typmod = typmods_[i]}));
    dumpers_ = made;
    return made;
}

ParamListInfo Prepared::bind(Arguments values, const Mapping &mapping) {
    if (values.empty())
        return nullptr;
    const auto dump = dumpers(mapping);
    ParamListInfo list = pg::guard([&] { return makeParamList(static_cast<int>(values.size())); });
    for (size_t i = 0; i < values.size(); i++) {
        const NullableDatum value = (*dump->each[i])(values[i]);
        list->params[i] = {value.value, value.isnull, PARAM_FLAG_CONST, types_[i]};
    }
    return list;
}

std::shared_ptr<Prepared> prepare_with_types(const char *sql, PyObject *type_names) {
    std::vector<Oid> types;
    std::vector<int32> typmods;
    for (PyObject *name : py::items(type_names)) {
        if (!PyUnicode_Check(name))
            throw_error(errmsg("plpy.prepare: type name at ordinal position %zu is not a string",
                               types.size()));
        const ServerText text(name);
        Oid &type = types.emplace_back();
        int32 &typmod = typmods.emplace_back();
        pg::guard([&] { pg::parse_type(text.c_str(), &type, &typmod); });
    }
    return std::make_shared<Declared>(sql, std::move(types), std::move(typmods));
}

} // namespace plcpy
