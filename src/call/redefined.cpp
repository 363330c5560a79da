#include "call/redefined.h"

#include "pg/circumstances.h"

namespace plcpy {
namespace {

bool has_clauses(const pg::Procedure &procedure) {
    return OidIsValid(procedure.definer) || !procedure.settings.empty();
}

auto clauses(const pg::Procedure &each) { return std::tie(each.definer, each.settings); }
auto shape(const pg::Procedure &each) {
    return std::tie(each.kind, each.returns_set, each.all_types);
}

class StandIn final : public CallSite {
public:
    StandIn(std::shared_ptr<CallSite> site, bool has_its_clauses)
        : CallSite(site->shared_function()), site_(std::move(site)),
          has_its_clauses_(has_its_clauses) {}

    Datum call(FunctionCallInfo fcinfo) override {
        const pg::Procedure &procedure = function().procedure;
        const std::span<const NullableDatum> arguments(fcinfo->args, fcinfo->nargs);
        if (procedure.strict && std::ranges::any_of(arguments, &NullableDatum::isnull))
            PG_RETURN_NULL();
        if (has_its_clauses_)
            return site_->call(fcinfo);
        Datum result = 0;
        pg::Circumstances(procedure).resume([&] { result = site_->call(fcinfo); });
        return result;
    }

private:
    std::shared_ptr<CallSite> site_;
    bool has_its_clauses_;
};

} // namespace

bool is_called_alike(const pg::Procedure &a, const pg::Procedure &b) {
    return a.language == b.language && a.strict == b.strict && clauses(a) == clauses(b) &&
           shape(a) == shape(b);
}

bool can_stand_in(const pg::Procedure &current, const pg::Procedure &known) {
    return current.kind == PROKIND_FUNCTION && !current.returns_set &&
           shape(current) == shape(known) &&
           (!has_clauses(known) || clauses(current) == clauses(known));
}

std::shared_ptr<CallSite> standing_in(std::shared_ptr<CallSite> site, const pg::Procedure &known) {
    return graveyard::share<StandIn>(std::move(site), has_clauses(known));
}

} // namespace plcpy
