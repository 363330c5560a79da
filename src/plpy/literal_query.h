// A query whose parameters are typed as literals would be.
//
// Each place that uses a parameter of unknown type decides its type, so the parser is given a
// further parameter, a "use", for each type that one is wanted in. Binding reads the value's text
// with that type's input function, just as the parser would have read a literal.
#pragma once

#include "plpy/prepared.h"

extern "C" {
#include <parser/parse_node.h>
}

namespace plcpy {

class LiteralQuery final : public Prepared {
public:
    // Call it in a statement. `options` are the CURSOR_OPT flags.
    LiteralQuery(const char *sql, std::vector<Oid> types, int options);

    ParamListInfo bind(Arguments values, const Mapping &mapping) override;

    // False once the query might be parsed into other uses, and so should be prepared anew.
    bool is_current() const;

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

    pg::Memory memory_;
    List *uses_ = NIL; // of Use, in memory_
    int highest_referenced_ = 0;
    bool outdated_ = false;
};

} // namespace plcpy
