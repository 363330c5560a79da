#include "runtime/subtransactions.h"

#include "pg/effects.h"

namespace plcpy {
namespace {

// Every query runs in a subtransaction of its own, which gets an ID if and only if it writes:
// pg::effects sees to that.
bool innermost_holds_writes() {
    TransactionId *children = nullptr;
    return !IsInParallelMode() && xactGetCommittedChildren(&children) > 0;
}

void warn_of_open_block() {
    pg::guard([] {
        ereport(WARNING, errmsg("forcibly aborting a subtransaction that has not been exited"));
    });
}

} // namespace

uint64 Subtransactions::begin(Kind kind) {
    static uint64 serial = 0;
    if (kind == Kind::connection)
        pg::effects::watch();
    if (!levels_.empty())
        levels_.back().wrote_before_child = innermost_holds_writes();
    levels_.reserve(levels_.size() + 1);
    levels_.push_back({pg::Subtransaction::begin(), kind, ++serial, false, pg::effects::in_session,
                       guests_effects_});
    return serial;
}

// The end of a subtransaction undoes SET TRANSACTION READ ONLY, but a statement's is none of the
// user's business.
void Subtransactions::commit() {
    const bool read_only = XactReadOnly;
    levels_.back().subtransaction.commit();
    if (levels_.back().kind == Kind::statement)
        XactReadOnly = read_only;
    levels_.pop_back();
}

void Subtransactions::rollback() {
    const pg::Subtransaction subtransaction = levels_.back().subtransaction;
    pg::effects::in_session = levels_.back().effects;
    guests_effects_ = levels_.back().guests_effects;
    levels_.pop_back();
    subtransaction.rollback();
}

const Subtransactions::Level *Subtransactions::find(uint64 serial) const {
    const auto level = std::ranges::find(levels_, serial, &Level::serial);
    return level == levels_.end() ? nullptr : &*level;
}

bool Subtransactions::holds_writes(uint64 serial) const {
    if (innermost_is(serial))
        return innermost_holds_writes();
    const Level *level = find(serial);
    return level && level->wrote_before_child;
}

bool Subtransactions::holds_own_effects(uint64 serial) const {
    const Level *level = find(serial);
    return level &&
           pg::effects::in_session - level->effects > guests_effects_ - level->guests_effects;
}

bool Subtransactions::holds_guests_effects(uint64 serial) const {
    const Level *level = find(serial);
    return level && guests_effects_ != level->guests_effects;
}

void Subtransactions::clear_statement_slowly() {
    size_t statement = depth();
    while (statement > 0 && levels_[statement - 1].kind != Kind::statement)
        statement--;
    end_leftovers(statement);
}

void Subtransactions::finish_as_guest_slowly() {
    clear_statement();
    if (std::ranges::count(levels_, Kind::connection, &Level::kind) == 0)
        return;
    if (!IsInParallelMode() && TransactionIdIsValid(GetCurrentTransactionIdIfAny()))
        throw_error(errcode(ERRCODE_ACTIVE_SQL_TRANSACTION),
                    errmsg("cannot write through plpy while a DB-API connection's transaction is "
                           "open"),
                    errhint("Write through the connection, or call its commit() or rollback() "
                            "first."));
    const Level &statement = levels_.back();
    guests_effects_ = statement.guests_effects + (pg::effects::in_session - statement.effects);
}

bool Subtransactions::end_block(bool commit) {
    size_t block = depth();
    while (block > 0 && levels_[block - 1].kind == Kind::connection)
        block--;
    if (block == 0 || levels_[block - 1].kind != Kind::block)
        return false;
    try {
        if (commit) {
            end_leftovers(block);
            this->commit();
        }
    } catch (const pg::Error &) {
        if (!pg::failed())
            while (depth() >= block)
                rollback();
        throw;
    }
    while (depth() >= block)
        rollback();
    return true;
}

void Subtransactions::end_leftovers(size_t depth) {
    while (levels_.size() > depth) {
        if (levels_.back().kind == Kind::block) {
            warn_of_open_block();
            rollback();
        } else if (innermost_holds_writes()) {
            throw_error(errcode(ERRCODE_ACTIVE_SQL_TRANSACTION),
                        errmsg("a DB-API connection has uncommitted writes"),
                        errhint("Call commit() or rollback() before the function returns, yields "
                                "a row or leaves the subtransaction that the writes are in."));
        } else {
            commit();
        }
    }
}

void Subtransactions::discard(size_t depth) {
    std::optional<pg::Error> failure;
    while (levels_.size() > depth) {
        try {
            if (!failure && !pg::failed() && levels_.back().kind == Kind::block)
                warn_of_open_block();
        } catch (const pg::Error &) {
            // Ignored: it is a cancel, which is now the failure.
        }
        if (pg::failed() && !failure)
            failure = pg::failure();
        rollback();
    }
    if (failure)
        pg::fail(*failure);
}

} // namespace plcpy
