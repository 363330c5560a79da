#include "call/handlers.h"

#include "call/compile.h"
#include "call/function_cache.h"
#include "call/site.h"
#include "call/startup.h"
#include "runtime/stored_modules.h"

extern "C" {
#include <utils/rel.h>
}

namespace plcpy {
namespace {

// What fn_extra points to. It is on the C++ heap, since it must outlast fn_mcxt until it is safe
// to drop Python's objects.
struct Slot {
    pg::Stamp stamp;
    std::shared_ptr<CallSite> site;
};

Slot &slot_of(FmgrInfo *caller) {
    if (caller->fn_extra)
        return *static_cast<Slot *>(caller->fn_extra);
    const pg::UseMemory use(caller->fn_mcxt);
    auto *callback = pg::allocate<MemoryContextCallback>();
    auto *slot = new Slot;
    *callback = {[](void *dead) { graveyard::bury(static_cast<Slot *>(dead)); }, slot, nullptr};
    MemoryContextRegisterResetCallback(caller->fn_mcxt, callback);
    caller->fn_extra = slot;
    return *slot;
}

MakeSite *site_maker(const pg::Procedure &procedure) {
    if (procedure.result_type == TRIGGEROID)
        return trigger_site;
    if (procedure.result_type == EVENT_TRIGGEROID)
        return event_trigger_site;
    if (procedure.kind == PROKIND_WINDOW)
        return window_site;
    if (procedure.returns_set)
        return set_site;
    return std::ranges::count(procedure.all_types, INTERNALOID) ? aggregate_site : scalar_site;
}

std::shared_ptr<CallSite> make_site(const std::shared_ptr<Function> &function,
                                    FunctionCallInfo fcinfo) {
    Frame frame(&function->routine);
    frame.silent = true;
    return frame.run([&] { return site_maker(function->procedure)(function, fcinfo); });
}

[[gnu::noinline]] Slot &renew(FunctionCallInfo fcinfo) {
    Slot &slot = slot_of(fcinfo->flinfo);
    if (slot.site && slot.site->busy())
        return slot;
    startup::ensure_ready();
    const pg::Stamp stamp = pg::Stamp::now();
    const Oid table = CALLED_AS_TRIGGER(fcinfo)
                          ? RelationGetRelid(castNode(TriggerData, fcinfo->context)->tg_relation)
                          : InvalidOid;
    std::shared_ptr<CallSite> site =
        make_site(find_function(fcinfo->flinfo->fn_oid, table), fcinfo);
    if (slot.site)
        graveyard::bury(new Slot(std::move(slot)));
    slot = {stamp, std::move(site)};
    return slot;
}

} // namespace

Datum handle_call(FunctionCallInfo fcinfo) {
    pg::check_stack();
    Slot *slot = static_cast<Slot *>(fcinfo->flinfo->fn_extra);
    if (unlikely(!slot || !slot->stamp.is_current()))
        slot = &renew(fcinfo);
    // A nested call can renew the slot.
    const std::shared_ptr<CallSite> site = slot->site;
    return site->call(fcinfo);
}

void handle_block(const InlineCodeBlock &block) {
    pg::check_stack();
    startup::ensure_ready();
    refresh_stored_modules();
    pg::Procedure procedure;
    procedure.source = block.source_text;
    procedure.language = block.langOid;

    CallContext context{T_CallContext, block.atomic};
    LOCAL_FCINFO(fcinfo, 0);
    InitFunctionCallInfoData(*fcinfo, nullptr, 0, InvalidOid, reinterpret_cast<Node *>(&context),
                             nullptr);
    // The block's objects may have finalisers, which run as those of a dropped function do.
    const std::unique_ptr<Slot, decltype([](Slot *slot) { graveyard::bury(slot); })> slot(new Slot);
    slot->site = make_site(Function::load(std::move(procedure)), fcinfo);
    slot->site->call(fcinfo);
}

void validate(Oid function) {
    startup::ensure_ready();
    const pg::Procedure procedure = pg::find_procedure(function);
    Frame frame(nullptr);
    frame.run([&] {
        check_signature(procedure);
        if (stored_modules::is_module(procedure))
            check_module(procedure);
        else
            compile(procedure);
        return true;
    });
}

} // namespace plcpy
