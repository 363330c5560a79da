// All that the meaning of a query's text depends on, as it was when the query was parsed.
//
// Shortcut: to parse the text again would give the same tree, and say nothing, if
//   - no catalog in which the parser looks up names or privileges has changed at all;
//   - the role, the search path and every setting that bears on meaning are the same; and
//   - each literal whose input function is not immutable is read again as the same Datum.
// hold() checks just that. The plan is kept too only where the planner can have run no code of the
// user's and parsed none: what it computes with the server's own functions rests on the same.
// Nor is it kept where the values could decide an AND, OR, CASE or COALESCE. Like any change of
// plan, a kept one can still change the order of rows, and which rows an expression is tried on.
#pragma once

#include "pg/memory.h"
#include "pg/settings.h"
#include "pg/shortcuts.h"

namespace plcpy {

class Premises {
public:
    // Make it before the parse.
    Premises();

    // Parses, with `prepare`, which gives the saved plan and may raise ERROR.
    template <class F> void parse(F prepare) {
        pg::guard([&] {
            ErrorContextCallback listener{error_context_stack, on_message, this};
            error_context_stack = &listener;
            SPIPlanPtr plan = prepare();
            error_context_stack = listener.previous;
            examine(plan);
        });
    }

    // Call it in a statement. A literal that can no longer be read is an error, as in a parse.
    bool hold() const;

    bool can_hold() const { return can_hold_; }
    void give_up() { can_hold_ = false; }

private:
    struct Literal;
    struct Walk;
    using Circumstances = std::array<int64, 4>;

    static Circumstances circumstances();
    static void on_message(void *self) { static_cast<Premises *>(self)->give_up(); }

    // These may raise ERROR.
    void examine(SPIPlanPtr plan);
    static bool reads_the_same(Literal &literal, const char *sql);

    Circumstances circumstances_;
    pg::Settings settings_;
    pg::Memory memory_;
    List *sources_ = NIL;  // the plan's
    List *literals_ = NIL; // of Literal, in memory_
    bool can_hold_ = pg::shortcuts;
};

} // namespace plcpy
