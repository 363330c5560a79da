#include "plpy/top_level.h"

#include "pg/compat.h"
#include "plpy/portal.h"
#include "runtime/stored_modules.h"

namespace plcpy {
namespace {

// What holds on to a plan while transactions come and go.
class LastingOwner {
public:
    LastingOwner() = default;
    LastingOwner(const LastingOwner &) = delete;
    LastingOwner &operator=(const LastingOwner &) = delete;
    ~LastingOwner() {
        pg::release_plans(owner_);
        ResourceOwnerDelete(owner_);
    }
    operator ResourceOwner() const { return owner_; }

private:
    ResourceOwner owner_ = pg::guard_harmless([] { return ResourceOwnerCreate(nullptr, "plcpy"); });
};

// InvalidOid unless the plan is of one CALL.
Oid procedure_of(SPIPlanPtr plan) {
    const List *sources = SPI_plan_get_plan_sources(plan);
    auto *source = static_cast<CachedPlanSource *>(sources ? linitial(sources) : nullptr);
    if (list_length(sources) != 1 || !IsA(source->raw_parse_tree->stmt, CallStmt))
        return InvalidOid;
    return pg::guard([&] {
        CachedPlan *current = GetCachedPlan(source, nullptr, CurrentResourceOwner, nullptr);
        Node *command = static_cast<PlannedStmt *>(linitial(current->stmt_list))->utilityStmt;
        const Oid procedure = castNode(CallStmt, command)->funcexpr->funcid;
        ReleaseCachedPlan(current, CurrentResourceOwner);
        return procedure;
    });
}

bool may_commit(SPIPlanPtr plan) {
    static py::Import decide("plcpy._engine.calls", "may_commit");
    const Oid procedure = procedure_of(plan);
    return OidIsValid(procedure) && py::truth(py::call(decide, py::integer(procedure)));
}

Outcome run_bare(Frame &frame, Query &query, ParamListInfo parameters, RowSink &sink, int64 limit) {
    frame.connect();
    const LastingOwner owner;
    const PinnedPortals pinned;
    const Outcome outcome = query.run_bound(parameters, &sink, limit, owner);
    pg::owe_snapshot(true);
    return outcome;
}

} // namespace

std::optional<Outcome> run_if_top_level(Frame &frame, Query &query, Arguments values, RowSink &sink,
                                        int64 limit) {
    const pg::Command command = IsSubTransaction() ? pg::Command::ordinary : query.command();
    const bool is_call = command == pg::Command::call;
    if (!is_call && (command != pg::Command::set_transaction || !values.empty()))
        return std::nullopt;

    const pg::Scratch scratch;
    ParamListInfo parameters = nullptr;
    if (is_call) {
        MemoryContext lasting = CurrentMemoryContext;
        const std::optional<Outcome> outcome = frame.statement([&]() -> std::optional<Outcome> {
            const pg::UseMemory use(lasting);
            parameters = query.bind(values, CURSOR_OPT_PARALLEL_OK);
            if (may_commit(query.plan()))
                return std::nullopt;
            return query.run_bound(parameters, &sink, limit);
        });
        if (outcome)
            return outcome;
    }
    const Outcome outcome = run_bare(frame, query, parameters, sink, limit);
    stored_modules::refresh();
    return outcome;
}

} // namespace plcpy
