#include "plpy/literal_query.h"

#include "convert/classes.h"
#include "convert/parameter.h"
#include "pg/compat.h"

extern "C" {
#include <nodes/makefuncs.h>
#include <parser/parse_coerce.h>
}

namespace plcpy {
namespace {

// May raise ERROR.
Node *read_at_run_time(Param *param, Oid type) {
    CoerceViaIO *cast = makeNode(CoerceViaIO);
    cast->arg = reinterpret_cast<Expr *>(param);
    cast->resulttype = type;
    cast->coerceformat = COERCE_IMPLICIT_CAST;
    cast->location = param->location;
    return reinterpret_cast<Node *>(cast);
}

// As a literal, a member of an enum is its name. JSON wants its value.
bool is_enum_as_json(PyObject *value, Oid type) {
    return (type == JSONOID || type == JSONBOID) && classes::enumeration.has_instance(value);
}

} // namespace

Node *make_param(int number, Oid type, int location) {
    Param *param = makeNode(Param);
    param->paramkind = PARAM_EXTERN;
    param->paramid = number;
    param->paramtype = type;
    param->paramtypmod = -1;
    param->paramcollid = get_typcollation(type);
    param->location = location;
    return reinterpret_cast<Node *>(param);
}

LiteralQuery::LiteralQuery(const char *sql, std::vector<Oid> types, int options)
    : Prepared(sql, types, std::vector<int32>(types.size(), -1)) {
    const pg::UseMemory keep_context(CurrentMemoryContext);
    premises_.parse([&] {
        keep(SPI_prepare_params(sql, set_up, this, options));
        return plan();
    });
    if (highest_referenced_ < std::ssize(types))
        throw_error(errcode(ERRCODE_SYNTAX_ERROR),
                    errmsg("too many parameters: the query has %d, but %zu were given",
                           highest_referenced_, types.size()));
}

void LiteralQuery::set_up(ParseState *parser, void *self) {
    if (auto *query = static_cast<LiteralQuery *>(self); query->plan())
        query->premises_.give_up(); // the server is parsing again by itself
    parser->p_ref_hook_state = self;
    parser->p_paramref_hook = reference;
    parser->p_coerce_param_hook = coerce;
}

Node *LiteralQuery::reference(ParseState *parser, ParamRef *reference) {
    auto *self = static_cast<LiteralQuery *>(parser->p_ref_hook_state);
    if (reference->number < 1 || reference->number > std::ssize(self->types()))
        return nullptr;
    self->highest_referenced_ = std::max(self->highest_referenced_, reference->number);
    return make_param(reference->number, self->types()[reference->number - 1], reference->location);
}

// As for a literal, the modifier is applied by a later step, except that an interval's says how its
// text is read.
Node *LiteralQuery::coerce(ParseState *parser, Param *param, Oid type, int32 typmod, int location) {
    if (param->paramkind != PARAM_EXTERN)
        return nullptr;
    auto *self = static_cast<LiteralQuery *>(parser->p_ref_hook_state);
    self->note_wanted({param->paramid, param->location, type, location >= 0});
    if (param->paramtype != UNKNOWNOID)
        return nullptr;
    const Oid base = getBaseTypeAndTypmod(type, &typmod);
    Node *value = self->use_as(param, base, base == INTERVALOID ? typmod : -1);
    // The step that applies a modifier takes a new node for a cast, and marks it as implicit.
    if (typmod >= 0)
        value = reinterpret_cast<Node *>(makeRelabelType(reinterpret_cast<Expr *>(value), base, -1,
                                                         InvalidOid, COERCE_IMPLICIT_CAST));
    // Only a cast that is written in the query has a location, and only that may cut a string
    // short.
    const CoercionContext context = location >= 0 ? COERCION_EXPLICIT : COERCION_IMPLICIT;
    return coerce_to_domain(value, base, typmod, type, context, COERCE_IMPLICIT_CAST, location,
                            false);
}

Node *LiteralQuery::use_as(Param *param, Oid type, int32 typmod) {
    const int first = static_cast<int>(types().size()) + 1;
    for (int i = 0; i < list_length(uses_); i++)
        if (const auto *use = static_cast<Use *>(list_nth(uses_, i));
            use->parameter == param->paramid && use->type == type && use->typmod == typmod)
            return make_param(first + i, type, param->location);

    // The server is parsing again, after the values were bound.
    if (plan())
        return read_at_run_time(param, type);
    MemoryContext previous = MemoryContextSwitchTo(memory_);
    auto *use = static_cast<Use *>(palloc(sizeof(Use)));
    *use = {param->paramid, type, typmod, InvalidOid, {}};
    Oid input = InvalidOid;
    getTypeInputInfo(type, &input, &use->io_parameter);
    fmgr_info(input, &use->input);
    uses_ = lappend(uses_, use);
    MemoryContextSwitchTo(previous);
    return make_param(first + list_length(uses_) - 1, type, param->location);
}

void LiteralQuery::note_wanted(const Wanted &wanted) {
    if (plan() || wanted.parameter > std::ssize(types()))
        return;
    MemoryContext previous = MemoryContextSwitchTo(memory_);
    wanted_ = lappend(wanted_, new (palloc(sizeof(Wanted))) Wanted(wanted));
    MemoryContextSwitchTo(previous);
}

int LiteralQuery::parameter_behind(int number) const {
    const int use = number - static_cast<int>(types().size()) - 1;
    return use < 0 ? number : static_cast<Use *>(list_nth(uses_, use))->parameter;
}

ParamListInfo LiteralQuery::bind(Arguments values, const Mapping &mapping) {
    const auto dump = dumpers(mapping);
    const ParameterTypes parameters(mapping.resolver);
    ParamListInfo list = pg::guard(
        [&] { return makeParamList(static_cast<int>(values.size()) + list_length(uses_)); });
    for (size_t i = 0; i < values.size(); i++) {
        Dumper *dumper = types()[i] == UNKNOWNOID ? nullptr : dump->each[i].get();
        const NullableDatum value = parameters.dump(values[i], i + 1, dumper);
        list->params[i] = {value.value, value.isnull, PARAM_FLAG_CONST, types()[i]};
    }
    for (int i = 0; i < list_length(uses_); i++) {
        auto *use = static_cast<Use *>(list_nth(uses_, i));
        const ParamExternData &literal = list->params[use->parameter - 1];
        if (PyObject *member = values[use->parameter - 1]; is_enum_as_json(member, use->type)) {
            const NullableDatum value =
                parameters.dump(member, use->parameter, mapping.dumper({.type = use->type}).get());
            list->params[values.size() + i] = {value.value, value.isnull, PARAM_FLAG_CONST,
                                               use->type};
            continue;
        }
        const auto settings =
            parameters.prepare_use(values[use->parameter - 1], use->parameter, use->type);
        const Datum value = literal.isnull ? 0 : pg::guard([&] {
            return InputFunctionCall(&use->input, DatumGetCString(literal.value), use->io_parameter,
                                     use->typmod);
        });
        list->params[values.size() + i] = {value, literal.isnull, PARAM_FLAG_CONST, use->type};
    }
    return list;
}

} // namespace plcpy
