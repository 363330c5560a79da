// A query whose parameters are typed as literals would be.
//
// Each place that uses a parameter of unknown type decides its type, so the parser is given a
// further parameter, a "use", for each type that one is wanted in. Binding reads the value's text
// with that type's input function, just as the parser would have read a literal.
#pragma once

#include "plpy/premises.h"
#include "plpy/prepared.h"

extern "C" {
#include <parser/parse_node.h>
}

namespace plcpy {

// The node for $number. May raise ERROR.
Node *make_param(int number, Oid type, int location);

class LiteralQuery final : public Prepared {
public:
    // Call it in a statement. `options` are the CURSOR_OPT flags.
    LiteralQuery(const char *sql, std::vector<Oid> types, int options);

    ParamListInfo bind(Arguments values, const Mapping &mapping) override;

    // Whether it may serve in place of a new parse.
    const Premises &premises() const { return premises_; }

    // Each type that the parser has converted a parameter to.
    struct Wanted {
        int parameter;
        int location; // of the $n
        Oid type;
        bool by_cast; // by one that is written in the query
    };
    const List *wanted() const { return wanted_; }

    // The parameter that a Param of the tree stands for: itself, unless it is a use.
    int parameter_behind(int number) const;

private:
    struct Use {
        int parameter;
        Oid type;
        int32 typmod;
        Oid io_parameter;
        FmgrInfo input;
    };

    // The parser's hooks. They may raise ERROR.
    static void set_up(ParseState *parser, void *self);
    static Node *reference(ParseState *parser, ParamRef *reference);
    static Node *coerce(ParseState *parser, Param *param, Oid type, int32 typmod, int location);
    Node *use_as(Param *param, Oid type, int32 typmod);
    void note_wanted(const Wanted &wanted);

    Premises premises_;
    pg::Memory memory_;
    List *uses_ = NIL;   // of Use, in memory_
    List *wanted_ = NIL; // of Wanted, likewise
    int highest_referenced_ = 0;
};

} // namespace plcpy
