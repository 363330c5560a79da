// Calls into the server, with its longjmp turned into a C++ exception.
//
// After an ERROR the server is unfit for use until a (sub)transaction is rolled back. That state is
// called "failed" here, and while it lasts guard() refuses all work by throwing the error again.
#pragma once

#include "pg/server.h"

#include <type_traits>

namespace plcpy::pg {

// A whole server error, with the context that it had where it was raised.
class Error {
public:
    explicit Error(std::shared_ptr<ErrorData> data) : data_(std::move(data)) {}
    ErrorData *operator->() const { return data_.get(); }
    bool is_cancel() const { return data_->sqlerrcode == ERRCODE_QUERY_CANCELED; }

private:
    std::shared_ptr<ErrorData> data_;
};

namespace detail {
inline Error *failure = nullptr;
inline bool snapshot_owed = false;

void run(void (*call)(void *), void *closure, bool harmless);

template <class F> auto run(F &work, bool harmless) {
    using Result = decltype(work());
    if constexpr (std::is_void_v<Result>) {
        run([](void *closure) { (*static_cast<F *>(closure))(); }, &work, harmless);
    } else {
        static_assert(std::is_trivially_destructible_v<Result>);
        Result result{};
        auto store = [&] { result = work(); };
        run(store, harmless);
        return result;
    }
}
} // namespace detail

// Runs `work`, which may raise ERROR and so must hold nothing with a destructor and run no Python.
template <class F> auto guard(F work) { return detail::run(work, false); }

// The same for work that takes no lock or resource. It runs even in the failed state, and its error
// needs no rollback.
template <class F> auto guard_harmless(F work) { return detail::run(work, true); }

// The end of a transaction leaves a procedure with no snapshot, and any call into the server may
// run SQL that needs one. So from then on until the procedure returns, guard() first sees to that.
inline void owe_snapshot(bool owed) { detail::snapshot_owed = owed; }

// A scope whose guards run no SQL, or see to their own snapshot. SET TRANSACTION may yet follow,
// and has to come before the first.
class NoSnapshot {
public:
    NoSnapshot() = default;
    NoSnapshot(const NoSnapshot &) = delete;
    NoSnapshot &operator=(const NoSnapshot &) = delete;
    ~NoSnapshot() { owe_snapshot(owed_); }

private:
    bool owed_ = std::exchange(detail::snapshot_owed, false);
};

template <class F> auto guard_without_snapshot(F work) {
    const NoSnapshot none;
    return guard(work);
}

inline bool failed() { return detail::failure != nullptr; }
inline const Error &failure() { return *detail::failure; }

// Enters the failed state, unless an earlier error has.
void fail(const Error &error) noexcept;

// Leaves the failed state. The caller answers for the rollback.
void recover() noexcept;

Error out_of_memory() noexcept;

// Keeps `error` for raise_staged(), so that the caller can first leave every C++ scope.
void stage(const Error &error) noexcept;
[[noreturn]] void raise_staged();

inline void check_interrupts() {
    if (unlikely(InterruptPending))
        guard_without_snapshot([] { CHECK_FOR_INTERRUPTS(); });
}

inline void check_stack() {
    if (unlikely(stack_is_too_deep()))
        guard_harmless([] { check_stack_depth(); });
}

} // namespace plcpy::pg

// Throws a pg::Error of our own, given the arguments of ereport(). They must make no temporary
// that has a destructor.
#define throw_error(...)                                                                           \
    do {                                                                                           \
        ::plcpy::pg::guard_harmless([&] { ereport(ERROR, __VA_ARGS__); });                         \
        pg_unreachable();                                                                          \
    } while (false)
