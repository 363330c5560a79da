// What the language's three handlers do.
#pragma once

#include "pg/server.h"

namespace plcpy {

Datum handle_call(FunctionCallInfo fcinfo);
void handle_block(const InlineCodeBlock &block);
void validate(Oid function);

} // namespace plcpy
