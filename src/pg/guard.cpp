#include "pg/guard.h"

#include "pg/turn.h"

extern "C" {
#include <tcop/pquery.h>
}

namespace plcpy::pg {
namespace {

// Never destroyed, since the server's memory may be gone by the time the process exits.
std::optional<Error> &failure_slot = *new std::optional<Error>;
std::optional<Error> &staged = *new std::optional<Error>;

// What a longjmp leaves for its receiver to put back.
struct Checkpoint {
    sigjmp_buf *exception_stack = PG_exception_stack;
    ErrorContextCallback *context_stack = error_context_stack;
    MemoryContext memory = CurrentMemoryContext;
    uint32 interrupt_holdoff = InterruptHoldoffCount;
    uint32 cancel_holdoff = QueryCancelHoldoffCount;

    void restore() const {
        PG_exception_stack = exception_stack;
        error_context_stack = context_stack;
        MemoryContextSwitchTo(memory);
        InterruptHoldoffCount = interrupt_holdoff;
        QueryCancelHoldoffCount = cancel_holdoff;
    }
};

// Copies the current error into a memory context of its own. Null if memory runs out.
ErrorData *copy_error() {
    const Checkpoint checkpoint;
    sigjmp_buf landing;
    MemoryContext volatile memory = nullptr;
    ErrorData *volatile copy = nullptr;
    if (sigsetjmp(landing, 0) == 0) {
        PG_exception_stack = &landing;
        memory = AllocSetContextCreate(TopMemoryContext, "plcpy error", ALLOCSET_SMALL_SIZES);
        MemoryContextSwitchTo(memory);
        copy = CopyErrorData();
    }
    checkpoint.restore();
    if (memory && !copy)
        MemoryContextDelete(memory);
    return copy;
}

Error take_error() {
    ErrorData *copy = copy_error();
    FlushErrorState();
    if (!copy)
        return out_of_memory();
    try {
        return Error({copy, [](ErrorData *data) { MemoryContextDelete(data->assoc_context); }});
    } catch (const std::bad_alloc &) {
        return out_of_memory();
    }
}

} // namespace

void detail::run(void (*call)(void *), void *closure, bool harmless) {
    if (unlikely(failed()) && !harmless)
        throw Error(*failure);

    const bool needs_snapshot = snapshot_owed && !harmless;
    const NoSnapshot nested_calls_have_one;
    const turn::Servers turn;
    const Checkpoint checkpoint;
    sigjmp_buf landing;
    if (sigsetjmp(landing, 0) == 0) {
        PG_exception_stack = &landing;
        if (unlikely(needs_snapshot))
            EnsurePortalSnapshotExists();
        call(closure);
        PG_exception_stack = checkpoint.exception_stack;
        return;
    }
    checkpoint.restore();
    Error error = take_error();
    if (!harmless)
        fail(error);
    throw Error(std::move(error));
}

void fail(const Error &error) noexcept {
    if (!failed())
        detail::failure = &failure_slot.emplace(error);
}

void recover() noexcept {
    detail::failure = nullptr;
    failure_slot.reset();
}

Error out_of_memory() noexcept {
    static char message[] = "out of memory";
    static ErrorData data;
    data.elevel = ERROR;
    data.output_to_server = data.output_to_client = true;
    data.sqlerrcode = ERRCODE_OUT_OF_MEMORY;
    data.message = message;
    return Error({std::shared_ptr<void>(), &data});
}

void stage(const Error &error) noexcept { staged = failed() ? failure() : error; }

void raise_staged() {
    recover();
    ReThrowError(staged->operator->());
}

} // namespace plcpy::pg
