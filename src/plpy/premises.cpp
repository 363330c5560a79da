#include "plpy/premises.h"

#include "pg/compat.h"

extern "C" {
#include <catalog/pg_language.h>
#include <nodes/nodeFuncs.h>
#include <utils/datum.h>
#include <utils/inval.h>
}

namespace plcpy {
namespace {

// A change to a relation stands for one to its columns, indexes, constraints, rules and policies.
int64 catalog_changes() {
    static int64 changes = 0;
    if (changes == 0) {
        changes++;
        CacheRegisterRelcacheCallback([](Datum, Oid) { changes++; }, 0);
        for (const int cache :
             {NAMESPACEOID, TYPEOID, PROCOID, OPEROID, CASTSOURCETARGET, COLLOID, CLAOID, AMOPOPID,
              AUTHOID, AUTHMEMROLEMEM, DATABASEOID, TSCONFIGMAP, TSDICTOID})
            CacheRegisterSyscacheCallback(
                cache, [](Datum, int, uint32) { changes++; }, 0);
    }
    return changes;
}

// The rest of this file's functions may raise ERROR.

// The planner calls a function that is not volatile, and parses one that is written in SQL.
bool planner_may_look_into(Oid function, void *) {
    if (function < FirstNormalObjectId)
        return false;
    HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
    if (!tuple)
        return true;
    const auto *form = reinterpret_cast<Form_pg_proc>(GETSTRUCT(tuple));
    const bool compiled = form->prolang == ClanguageId || form->prolang == INTERNALlanguageId;
    const bool opaque = form->prolang != SQLlanguageId && form->provolatile == PROVOLATILE_VOLATILE;
    const bool safe = (compiled || opaque) && form->pronargdefaults == 0;
    ReleaseSysCache(tuple);
    return !safe;
}

bool has_parameter(Node *node, void *) {
    if (node && IsA(node, Param))
        return castNode(Param, node)->paramkind == PARAM_EXTERN;
    return expression_tree_walker(node, pg::walker(has_parameter), nullptr);
}

bool depends_on_rows(Node *node, void *) {
    constexpr NodeTag tags[] = {T_Var, T_Aggref, T_WindowFunc, T_SubLink, T_CaseTestExpr};
    return node && (std::ranges::count(tags, nodeTag(node)) > 0 ||
                    expression_tree_walker(node, pg::walker(depends_on_rows), nullptr));
}

bool is_settled_by_values(Node *operand, void *) {
    if (operand && IsA(operand, List))
        return expression_tree_walker(operand, pg::walker(is_settled_by_values), nullptr);
    return has_parameter(operand, nullptr) && !depends_on_rows(operand, nullptr);
}

// Given the values, the planner drops the operands that they make dead. A plan for any values
// computes those, and they may fail.
bool values_may_prune(Node *node) {
    return (IsA(node, BoolExpr) || IsA(node, CaseExpr) || IsA(node, CoalesceExpr)) &&
           expression_tree_walker(node, pg::walker(is_settled_by_values), nullptr);
}

} // namespace

struct Premises::Literal {
    const char *text;
    int location;
    Const *value;
    Oid io_parameter;
    FmgrInfo input;
};

// Pairs the strings in one command's text with the constants that they became, by their location.
struct Premises::Walk {
    Premises *premises;
    CachedPlanSource *source;
    List *strings = NIL; // of A_Const
    List *paired = NIL;  // of the same

    static bool find_strings(Node *node, Walk *walk) {
        if (!node)
            return false;
        if (auto *constant = reinterpret_cast<A_Const *>(node);
            IsA(node, A_Const) && !constant->isnull && IsA(&constant->val, String))
            walk->strings = lappend(walk->strings, constant);
        return raw_expression_tree_walker(node, pg::walker(find_strings), walk);
    }

    // True for what rules reuse out.
    static bool visit(Node *node, Walk *walk) {
        if (!node)
            return false;
        if (IsA(node, Const))
            return !walk->pair(castNode(Const, node));
        if (check_functions_in_node(node, planner_may_look_into, nullptr) || values_may_prune(node))
            walk->source->cursor_options |= CURSOR_OPT_CUSTOM_PLAN;
        if (!IsA(node, Query))
            return expression_tree_walker(node, pg::walker(visit), walk);
        auto *query = reinterpret_cast<::Query *>(node);
        return query->utilityStmt || query_tree_walker(query, pg::walker(visit), walk, 0);
    }

    static A_Const *at(const List *list, int index) {
        return static_cast<A_Const *>(list_nth(list, index));
    }

    // One with no location comes from the catalog, or from the parser itself.
    bool pair(Const *constant) {
        if (constant->location < 0 || constant->constisnull)
            return true;
        A_Const *string = nullptr;
        for (int i = 0; i < list_length(strings) && !string; i++)
            if (at(strings, i)->location == constant->location)
                paired = lappend(paired, string = at(strings, i));
        Oid input = InvalidOid;
        Oid io_parameter = InvalidOid;
        getTypeInputInfo(constant->consttype, &input, &io_parameter);
        if (func_volatile(input) == PROVOLATILE_IMMUTABLE)
            return true;
        if (string)
            keep(string, constant, input, io_parameter);
        return string != nullptr;
    }

    void keep(A_Const *string, Const *constant, Oid input, Oid io_parameter) const {
        MemoryContext previous = MemoryContextSwitchTo(premises->memory_);
        auto *literal = static_cast<Literal *>(palloc(sizeof(Literal)));
        *literal = {pstrdup(strVal(&string->val)),
                    string->location,
                    static_cast<Const *>(copyObjectImpl(constant)),
                    io_parameter,
                    {}};
        fmgr_info(input, &literal->input);
        premises->literals_ = lappend(premises->literals_, literal);
        MemoryContextSwitchTo(previous);
    }

    // The parser drops an expression that equals another, as in GROUP BY.
    bool all_are_paired() const {
        for (int i = 0; i < list_length(strings); i++) {
            bool found = false;
            for (int j = 0; j < list_length(paired) && !found; j++)
                found = equal(&at(strings, i)->val, &at(paired, j)->val);
            if (!found)
                return false;
        }
        return true;
    }

    // The pairing takes quadratic time, and such a text is seldom run twice.
    bool allows_reuse() {
        constexpr int most_strings = 500;
        Node *command = source->raw_parse_tree->stmt;
        if (!pg::is_query(command))
            return false;
        find_strings(command, this);
        if (list_length(strings) > most_strings ||
            visit(reinterpret_cast<Node *>(source->query_list), this))
            return false;
        const bool must_replan = (source->cursor_options & CURSOR_OPT_CUSTOM_PLAN) != 0;
        return all_are_paired() &&
               !(must_replan && plan_cache_mode == PLAN_CACHE_MODE_FORCE_GENERIC_PLAN);
    }
};

Premises::Premises() : circumstances_(circumstances()) {}

// The log's level decides whether the parser's notices are heard.
Premises::Circumstances Premises::circumstances() {
    return {catalog_changes(), GetUserId(), plan_cache_mode, log_min_messages};
}

void Premises::examine(SPIPlanPtr plan) {
    sources_ = SPI_plan_get_plan_sources(plan);
    for (int i = 0; i < list_length(sources_) && can_hold_; i++)
        can_hold_ =
            Walk{this, static_cast<CachedPlanSource *>(list_nth(sources_, i))}.allows_reuse();
}

bool Premises::reads_the_same(Literal &literal, const char *sql) {
    const std::pair place(sql, literal.location);
    const auto locate = [](void *argument) {
        const auto [text, offset] = *static_cast<decltype(place) *>(argument);
        internalerrposition(pg_mbstrlen_with_len(text, offset) + 1);
        internalerrquery(text);
    };
    ErrorContextCallback context{error_context_stack, locate,
                                 const_cast<void *>(static_cast<const void *>(&place))};
    error_context_stack = &context;
    const Const *was = literal.value;
    const Datum is = InputFunctionCall(&literal.input, pstrdup(literal.text), literal.io_parameter,
                                       was->consttypmod);
    error_context_stack = context.previous;
    return datum_image_eq(is, was->constvalue, was->constbyval, was->constlen);
}

bool Premises::hold() const {
    return can_hold_ && pg::shortcuts && pg::guard([&] {
               AcceptInvalidationMessages();
               if (circumstances() != circumstances_ || !settings_.are_current())
                   return false;
               CachedPlanSource *source = nullptr;
               for (int i = 0; i < list_length(sources_); i++) {
                   source = static_cast<CachedPlanSource *>(list_nth(sources_, i));
                   if (!source->is_valid || !pg::search_path_is_current(source))
                       return false;
               }
               for (int i = 0; source && i < list_length(literals_); i++)
                   if (!reads_the_same(*static_cast<Literal *>(list_nth(literals_, i)),
                                       source->query_string))
                       return false;
               return true;
           });
}

} // namespace plcpy
