#include "pg/encoding.h"

#include "pg/guard.h"

extern "C" {
#include <catalog/pg_conversion.h>
#include <catalog/pg_namespace.h>
}

namespace plcpy::pg {
namespace {

struct Conversion {
    int from = PG_UTF8;
    int to = PG_UTF8;
    FmgrInfo function{};

    void prepare(int source, int target) {
        from = source;
        to = target;
        guard([&] {
            const Oid procedure = FindDefaultConversion(PG_CATALOG_NAMESPACE, from, to);
            if (OidIsValid(procedure))
                fmgr_info_cxt(procedure, &function, TopMemoryContext);
        });
    }

    // Moves as much of `text` to `result` as can be converted.
    void convert(std::string_view &text, std::string &result, bool quietly) {
        constexpr size_t piece = 1 << 20;
        while (!text.empty()) {
            const bool last = text.size() <= piece;
            const size_t length = last ? text.size() : piece;
            const size_t start = result.size();
            result.resize(start + length * MAX_CONVERSION_GROWTH + 1);
            const int done = call(text.substr(0, length), &result[start], true);
            result.resize(start + strlen(&result[start]));
            text.remove_prefix(done);
            if (done == 0)
                break;
        }
        if (!text.empty() && !quietly) {
            char unused[MAX_CONVERSION_INPUT_LENGTH * MAX_CONVERSION_GROWTH + 1];
            call(text.substr(0, MAX_CONVERSION_INPUT_LENGTH), unused, false);
        }
    }

    int call(std::string_view text, char *out, bool quietly) {
        if (!OidIsValid(function.fn_oid)) {
            if (quietly)
                return 0;
            throw_error(errcode(ERRCODE_UNDEFINED_FUNCTION),
                        errmsg("there is no conversion from encoding %s to %s",
                               pg_encoding_to_char(from), pg_encoding_to_char(to)));
        }
        return guard_harmless([&] {
            return DatumGetInt32(FunctionCall6(&function, Int32GetDatum(from), Int32GetDatum(to),
                                               CStringGetDatum(text.data()), CStringGetDatum(out),
                                               Int32GetDatum(text.size()), BoolGetDatum(quietly)));
        });
    }

    std::string operator()(std::string_view text) {
        if (!needs_recoding() || is_ascii(text))
            return std::string(text);
        std::string result;
        convert(text, result, false);
        return result;
    }
};

Conversion outward;
Conversion inward;

} // namespace

void prepare_encodings() {
    if (needs_recoding() && !OidIsValid(inward.function.fn_oid)) {
        outward.prepare(GetDatabaseEncoding(), PG_UTF8);
        inward.prepare(PG_UTF8, GetDatabaseEncoding());
    }
}

bool is_ascii(std::string_view text) {
    uint64 bits = 0;
    for (uint64 word = 0; text.size() >= sizeof word; text.remove_prefix(sizeof word)) {
        memcpy(&word, text.data(), sizeof word);
        bits |= word;
    }
    for (const char byte : text)
        bits |= static_cast<unsigned char>(byte);
    return (bits & 0x8080808080808080) == 0;
}

std::string to_utf8(std::string_view text) { return outward(text); }
std::string from_utf8(std::string_view text) { return inward(text); }

std::string from_utf8_escaping(std::string_view text) {
    if (!needs_recoding())
        return std::string(text);
    std::string result;
    for (inward.convert(text, result, true); !text.empty(); inward.convert(text, result, true)) {
        const auto *bytes = reinterpret_cast<const unsigned char *>(text.data());
        const pg_wchar code = utf8_to_unicode(bytes);
        char escape[sizeof "\\U00000000"];
        const char *form = code < 0x80 ? "%c" : code <= 0xffff ? "\\u%04x" : "\\U%08x";
        result.append(escape, pg_snprintf(escape, sizeof escape, form, code));
        text.remove_prefix(std::min<size_t>(pg_utf_mblen(bytes), text.size()));
    }
    return result;
}

Utf8Client::Utf8Client() {
    // Under SQL_ASCII the bytes pass as they are.
    const int wanted = GetDatabaseEncoding() == PG_SQL_ASCII ? PG_SQL_ASCII : PG_UTF8;
    if (SetClientEncoding(wanted) == 0)
        return;
    if (guard([&] { return PrepareClientEncoding(wanted); }) != 0 || SetClientEncoding(wanted) != 0)
        throw_error(errcode(ERRCODE_UNDEFINED_FUNCTION),
                    errmsg("there is no conversion between encodings %s and UTF8",
                           GetDatabaseEncodingName()));
}

} // namespace plcpy::pg
