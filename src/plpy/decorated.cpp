#include "plpy/decorated.h"

#include "convert/adapter.h"
#include "convert/parameter.h"
#include "plpy/destinations.h"

#include <unordered_set>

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

// The domain that a type is, or is an array of. InvalidOid if there is none.
Oid domain_in(Oid oid) {
    const pg::TypeEntry type = pg::find_type(oid);
    if (type.kind == TYPTYPE_DOMAIN)
        return oid;
    return OidIsValid(type.element) ? domain_in(type.element) : InvalidOid;
}

[[noreturn]] void ambiguous(int parameter, Oid one, Oid other) {
    const std::string first = pg::type_name(one), second = pg::type_name(other);
    throw_error(errcode(ERRCODE_AMBIGUOUS_PARAMETER),
                errmsg("parameter $%d is used as both %s and %s, which have decorators", parameter,
                       first.c_str(), second.c_str()),
                errhint("Pass the value once for each type."));
}

[[noreturn]] void partly_decorated(int parameter, Oid type) {
    const std::string name = pg::type_name(type);
    throw_error(errcode(ERRCODE_AMBIGUOUS_PARAMETER),
                errmsg("parameter $%d is used both as %s, which has a decorator, and otherwise",
                       parameter, name.c_str()),
                errhint("Pass the value once for each use, or write $%d::%s in each place.",
                        parameter, name.c_str()));
}

struct Goal {
    Oid type = InvalidOid; // a decorated one
    bool only_compared = true;
};

// For each parameter, what the query wants it as.
std::vector<Goal> goals_in(const LiteralQuery &query, PyObject *resolver) {
    std::vector<Goal> goals(query.types().size());
    const std::vector<Destination> all = destinations_in(query);
    std::unordered_set<int> decorated_places;
    for (const auto [parameter, location, type, compared] : all) {
        Goal &goal = goals[parameter - 1];
        if (!OidIsValid(type) || (goal.type != type && !is_decorated(resolver, type)))
            continue;
        decorated_places.insert(location);
        if (!OidIsValid(goal.type) || is_domain_over(type, goal.type))
            goal.type = type;
        else if (goal.type != type && !is_domain_over(goal.type, type))
            ambiguous(parameter, goal.type, type);
        goal.only_compared &= compared || !OidIsValid(domain_in(type));
    }
    for (const Destination &each : all)
        if (const Oid type = goals[each.parameter - 1].type;
            OidIsValid(type) && !decorated_places.contains(each.location) &&
            type != query.types()[each.parameter - 1] && OidIsValid(domain_in(type)))
            partly_decorated(each.parameter, type);
    return goals;
}

// Applies the decorators of a domain, and of the domains under it.
py::Ref as_base(PyObject *resolver, Oid domain, py::Ref value) {
    for (pg::TypeEntry type = pg::find_type(domain); type.kind == TYPTYPE_DOMAIN;
         type = pg::find_type(type.base))
        value = decorated_value(resolver, type.oid, value);
    return value;
}

// Gives a parameter that is compared with a domain, or an array of such, the base type.
void lower(PyObject *resolver, Oid &type, py::Ref &value) {
    const Oid domain = domain_in(type);
    if (!OidIsValid(domain))
        return;
    const Oid base = pg::guard([&] { return getBaseType(domain); });
    if (domain == type) {
        type = base;
        value = as_base(resolver, domain, value);
        return;
    }
    const Oid array = pg::guard([&] { return get_array_type(base); });
    if (!OidIsValid(array) || !(PyList_Check(value.get()) || PyTuple_Check(value.get())))
        return;
    const py::Ref items = py::to_tuple(value);
    if (std::ranges::any_of(py::items(items), [](PyObject *item) { return PyList_Check(item); }))
        return; // more dimensions
    type = array;
    value = py::list();
    for (PyObject *item : py::items(items))
        py::check(PyList_Append(value, as_base(resolver, domain, py::Ref::borrow(item))));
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
Decorated decorate(Frame &frame, PyObject *resolver, Arguments values, const Parse &parse) {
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
    const std::vector<Goal> goals =
        query ? goals_in(*query, resolver) : std::vector<Goal>(values.size());
    const py::Ref bound = py::list();
    for (size_t i = 0; i < values.size(); i++) {
        py::Ref value = py::Ref::borrow(values[i]);
        if (OidIsValid(goals[i].type)) {
            types[i] = goals[i].type;
            if (goals[i].only_compared)
                lower(resolver, types[i], value);
        } else if (refusals[i]) {
            throw pg::Error(*refusals[i]);
        }
        py::check(PyList_Append(bound, value));
    }
    return {std::move(types), py::own(PyList_AsTuple(bound))};
}

} // namespace plcpy
