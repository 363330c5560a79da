#include "runtime/subtransactions.h"

namespace plcpy {
namespace {

// Every query runs in a subtransaction of its own, which gets an ID only if it writes.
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
    if (!levels_.empty())
        levels_.back().wrote_before_child = innermost_holds_writes();
    levels_.reserve(levels_.size() + 1);
    levels_.push_back({pg::Subtransaction::begin(), kind, ++serial, false});
    return serial;
}

void Subtransactions::commit() {
    levels_.back().subtransaction.commit();
    levels_.pop_back();
}

void Subtransactions::rollback() {
    const pg::Subtransaction subtransaction = levels_.back().subtransaction;
    levels_.pop_back();
    subtransaction.rollback();
}

bool Subtransactions::contains(uint64 serial) const {
    return std::ranges::find(levels_, serial, &Level::serial) != levels_.end();
}

bool Subtransactions::contains(Kind kind) const {
    return std::ranges::find(levels_, kind, &Level::kind) != levels_.end();
}

bool Subtransactions::holds_writes(uint64 serial) const {
    if (innermost_is(serial))
        return innermost_holds_writes();
    const auto level = std::ranges::find(levels_, serial, &Level::serial);
    return level != levels_.end() && level->wrote_before_child;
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
