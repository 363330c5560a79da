// The commands that cannot run in a subtransaction: SET TRANSACTION, and a CALL that may commit.
// Where the caller itself may commit they get none, and so an error in them ends its statement.
#pragma once

#include "plpy/query.h"

namespace plcpy {

// Runs the query as plpy.execute does, if it may be one of them. Nothing if it is not.
std::optional<Outcome> run_if_top_level(Frame &frame, Query &query, Arguments values, RowSink &sink,
                                        int64 limit);

} // namespace plcpy
