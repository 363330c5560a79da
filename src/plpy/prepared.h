// A saved plan, with the converters that go with it.
#pragma once

#include "pg/command.h"
#include "plpy/rows.h"
#include "runtime/boundary.h"

namespace plcpy {

class Prepared {
public:
    Prepared(const Prepared &) = delete;
    Prepared &operator=(const Prepared &) = delete;
    virtual ~Prepared();

    // There is one value for each type. Allocates in the current memory context.
    virtual ParamListInfo bind(Arguments values, const Mapping &mapping);

    pg::Command command() const { return command_; }
    SPIPlanPtr plan() const { return plan_; }
    const std::vector<Oid> &types() const { return types_; }

    RowLoaderCache rows;

protected:
    Prepared(const char *sql, std::vector<Oid> types, std::vector<int32> typmods)
        : command_(pg::command_in(sql)), types_(std::move(types)), typmods_(std::move(typmods)) {}

    // Takes what SPI has just prepared. May raise ERROR.
    void keep(SPIPlanPtr plan);

    struct Dumpers {
        Mapping mapping;
        pg::Stamp stamp;
        std::vector<DumperPtr> each;
    };

    std::shared_ptr<const Dumpers> dumpers(const Mapping &mapping);

private:
    pg::Command command_;
    SPIPlanPtr plan_ = nullptr;
    std::vector<Oid> types_;
    std::vector<int32> typmods_;
    std::shared_ptr<const Dumpers> dumpers_;
};

// As plpy.prepare() does. Call it in a statement.
std::shared_ptr<Prepared> prepare_with_types(const char *sql, PyObject *type_names);

} // namespace plcpy
