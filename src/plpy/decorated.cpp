#include "plpy/decorated.h"

#include "convert/parameter.h"
#include "pg/compat.h"

extern "C" {
#include <nodes/nodeFuncs.h>
}

namespace plcpy {
namespace {

std::vector<Oid> parts_of(Oid oid) {
    const pg::TypeEntry type = pg::find_type(oid);
    if (type.kind == TYPTYPE_DOMAIN || OidIsValid(type.element))
        return {type.kind == TYPTYPE_DOMAIN ? type.base : type.element};
    if (type.kind == TYPTYPE_RANGE)
        return {pg::guard([&] { return get_range_subtype(oid); })};
    if (type.kind == TYPTYPE_MULTIRANGE)
        return {pg::guard([&] { return get_multirange_range(oid); })};
    std::vector<Oid> parts;
    if (type.kind == TYPTYPE_COMPOSITE)
        for (const RowShape shape(pg::guard([&] { return lookup_rowtype_tupdesc_copy(oid, -1); }));
             const RowShape::Attribute &attribute : shape.attributes)
            parts.push_back(attribute.type);
    return parts;
}

bool is_decorated(PyObject *resolver, Oid type) {
    const py::Ref hooks = py::call_method(resolver, "decorator", py::integer(type));
    return (hooks != Py_None && py::own(PySequence_GetItem(hooks, 1)) != Py_None) ||
           std::ranges::any_of(parts_of(type),
                               [&](Oid part) { return is_decorated(resolver, part); });
}

bool is_domain_over(Oid domain, Oid type) {
    const pg::TypeEntry entry = pg::find_type(domain);
    if (const Oid element = pg::find_type(type).element; OidIsValid(entry.element))
        return OidIsValid(element) && is_domain_over(entry.element, element);
    return entry.kind == TYPTYPE_DOMAIN && (entry.base == type || is_domain_over(entry.base, type));
}

// No operator takes a domain, so a parameter that is compared with one is wanted in its base type.
// These may raise ERROR.
struct Comparisons {
    const LiteralQuery *query;
    List *found = NIL; // of LiteralQuery::Wanted

    static bool visit(Node *node, Comparisons *self) {
        if (!node)
            return false;
        if (IsA(node, Query))
            return query_tree_walker(reinterpret_cast<::Query *>(node), pg::walker(visit), self, 0);
        if ((IsA(node, OpExpr) || IsA(node, DistinctExpr)) && exprType(node) == BOOLOID)
            self->compare(reinterpret_cast<OpExpr *>(node)->args, false);
        else if (IsA(node, ScalarArrayOpExpr))
            self->compare(castNode(ScalarArrayOpExpr, node)->args, true);
        return expression_tree_walker(node, pg::walker(visit), self);
    }

    static Node *bare(const List *list, int index) {
        return strip_implicit_coercions(static_cast<Node *>(list_nth(list, index)));
    }

    void compare(const List *sides, bool with_array) {
        if (list_length(sides) != 2)
            return;
        Node *left = bare(sides, 0), *right = bare(sides, 1);
        if (!with_array)
            add(left, exprType(right), false);
        const List *items =
            with_array && IsA(right, ArrayExpr) ? castNode(ArrayExpr, right)->elements : NIL;
        for (int i = 0; i < list_length(items); i++)
            add(bare(items, i), exprType(left), false);
        add(right, exprType(left), with_array);
    }

    void add(Node *side, Oid other, bool as_array) {
        if (!IsA(side, Param) || castNode(Param, side)->paramkind != PARAM_EXTERN ||
            get_typtype(other) != TYPTYPE_DOMAIN)
            return;
        auto *wanted = static_cast<LiteralQuery::Wanted *>(palloc(sizeof(LiteralQuery::Wanted)));
        *wanted = {query->parameter_behind(castNode(Param, side)->paramid),
                   as_array ? get_array_type(other) : other};
        found = lappend(found, wanted);
    }
};

const List *wanted_types(const LiteralQuery &query) {
    return pg::guard([&] {
        Comparisons comparisons{&query, list_copy(query.wanted())};
        const List *sources = SPI_plan_get_plan_sources(query.plan());
        for (int i = 0; i < list_length(sources); i++) {
            const auto *source = static_cast<CachedPlanSource *>(list_nth(sources, i));
            Comparisons::visit(reinterpret_cast<Node *>(source->query_list), &comparisons);
        }
        return comparisons.found;
    });
}

[[noreturn]] void ambiguous(int parameter, Oid one, Oid other) {
    const std::string first = pg::type_name(one), second = pg::type_name(other);
    throw_error(errcode(ERRCODE_AMBIGUOUS_PARAMETER),
                errmsg("parameter $%d is used as both %s and %s, which have decorators", parameter,
                       first.c_str(), second.c_str()),
                errhint("Pass the value once for each type."));
}

// For each parameter, the decorated type that the query wants it in, or InvalidOid.
std::vector<Oid> targets_in(const LiteralQuery &query, PyObject *resolver) {
    std::vector<Oid> targets(query.types().size(), InvalidOid);
    const List *all = wanted_types(query);
    for (int i = 0; i < list_length(all); i++) {
        const auto [parameter, type] = *static_cast<LiteralQuery::Wanted *>(list_nth(all, i));
        Oid &target = targets[parameter - 1];
        if (target == type || !is_decorated(resolver, type))
            continue;
        if (!OidIsValid(target) || is_domain_over(type, target))
            target = type;
        else if (!is_domain_over(target, type))
            ambiguous(parameter, target, type);
    }
    return targets;
}

// Nothing if the query's types do not go together.
std::shared_ptr<LiteralQuery> attempt(Frame &frame, const Parse &parse,
                                      const std::vector<Oid> &types) {
    try {
        return frame.statement([&] { return parse(types); });
    } catch (const pg::Error &error) {
        if (pg::failed() ||
            ERRCODE_TO_CATEGORY(error->sqlerrcode) != ERRCODE_SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION)
            throw;
        return nullptr;
    }
}

} // namespace

bool has_decorators(PyObject *resolver) {
    return resolver && py::truth(py::attribute(resolver, "has_decorators"));
}

// A decorator may take a value that has no type of its own, or one that would not do for the query.
std::vector<Oid> decorated_types(Frame &frame, PyObject *resolver, Arguments values,
                                 const Parse &parse) {
    const ParameterTypes typing(resolver);
    std::vector<Oid> types(values.size(), UNKNOWNOID);
    const std::vector<Oid> unknown = types;
    std::vector<std::optional<pg::Error>> refusals(values.size());
    for (size_t i = 0; i < values.size(); i++) {
        try {
            types[i] = typing.type_of(values[i], i + 1);
        } catch (const pg::Error &error) {
            if (pg::failed())
                throw;
            refusals[i] = error;
        }
    }
    std::shared_ptr<LiteralQuery> query = attempt(frame, parse, types);
    if (!query)
        query = attempt(frame, parse, unknown);
    const std::vector<Oid> targets =
        query ? targets_in(*query, resolver) : std::vector<Oid>(values.size(), InvalidOid);
    for (size_t i = 0; i < values.size(); i++) {
        if (OidIsValid(targets[i]))
            types[i] = targets[i];
        else if (refusals[i])
            throw pg::Error(*refusals[i]);
    }
    return types;
}

} // namespace plcpy
