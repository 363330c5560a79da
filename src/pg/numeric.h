// numeric_out and the common case of numeric_in, without their copies and guards.
//
// Shortcut: the layout that this relies on is the one on disk, which pg_upgrade keeps fixed, and no
// setting bears on a numeric's text. Only short runs of plain digits are parsed here.
#pragma once

#include "pg/server.h"

namespace plcpy::pg {

// `content` is a numeric without its varlena header. It need not be aligned.
std::string format_numeric(std::string_view content);

// Nothing unless `text` is a minus sign, if any, and not too many digits with at most one point,
// and shortcuts are on.
std::optional<Datum> parse_plain_numeric(std::string_view text);

// Any text that numeric_in accepts.
Datum parse_numeric(std::string_view text);

} // namespace plcpy::pg
