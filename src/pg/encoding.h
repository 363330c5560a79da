// Text between the database's encoding and UTF-8. After prepare_encodings() nothing here reads a
// catalog, so it works in the failed state and its errors need no rollback.
#pragma once

#include "pg/server.h"

namespace plcpy::pg {

void prepare_encodings();

bool is_ascii(std::string_view text);

// False for UTF8 and SQL_ASCII, whose bytes Python decodes itself.
inline bool needs_recoding() {
    const int encoding = GetDatabaseEncoding();
    return encoding != PG_UTF8 && encoding != PG_SQL_ASCII;
}

std::string to_utf8(std::string_view text);
std::string from_utf8(std::string_view text);

// For messages: a character that the database cannot hold becomes an escape such as \u20ac.
std::string from_utf8_escaping(std::string_view text);

// Send and receive functions speak the client's encoding. This makes it UTF-8 for a scope.
class Utf8Client {
public:
    Utf8Client();
    Utf8Client(const Utf8Client &) = delete;
    Utf8Client &operator=(const Utf8Client &) = delete;
    ~Utf8Client() { SetClientEncoding(previous_); }

private:
    int previous_ = pg_get_client_encoding();
};

} // namespace plcpy::pg
