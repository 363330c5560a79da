// Where the value of each $n in a query's text goes.
#pragma once

#include "plpy/literal_query.h"

namespace plcpy {

struct Destination {
    int parameter;
    int location;  // of the $n, which may have several destinations
    Oid type;      // InvalidOid for the entry that says only that the value is used there
    bool compared; // with a value of the type, which it need not be one of itself
};

// A value is followed through implicit casts, the results of CASE, COALESCE and their kin, and the
// columns of subqueries. A cast that is written on the $n is its only destination.
std::vector<Destination> destinations_in(const LiteralQuery &query);

} // namespace plcpy
