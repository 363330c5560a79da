#include "convert/wire.h"

#include "convert/pinned.h"
#include "pg/encoding.h"

extern "C" {
#include <utils/bytea.h>
#include <utils/float.h>
#include <utils/xml.h>
}

namespace plcpy {
namespace {

struct OutputSettings {
    Pinned<int> dates{DateStyle, USE_ISO_DATES};
    Pinned<int> intervals{IntervalStyle, INTSTYLE_POSTGRES};
    Pinned<int> floats{extra_float_digits, 1};
    Pinned<int> bytes{bytea_output, BYTEA_OUTPUT_HEX};
};

struct InputSettings {
    Pinned<int> intervals{IntervalStyle, INTSTYLE_POSTGRES};
    Pinned<bool> nulls{Array_nulls, true};
    Pinned<int> xml{xmloption, XMLOPTION_CONTENT};
};

// The readers may write to their argument, and expect a NUL after it.
char *terminated_copy(std::string_view data) {
    char *copy = pg::allocate(data.size() + 1);
    *std::ranges::copy(data, copy).out = '\0';
    return copy;
}

} // namespace

Format format_of(PyObject *number) {
    return py::as_integer(number) == 0 ? Format::text : Format::binary;
}

Wire::Wire(Oid type, int32 typmod)
    : type_(pg::find_type(type)), typmod_(typmod), name_(pg::type_name(type)) {}

FmgrInfo *Wire::prepare(std::optional<pg::Callable> &slot, Oid function) {
    if (!OidIsValid(function))
        throw_error(errcode(ERRCODE_UNDEFINED_FUNCTION),
                    errmsg("type %s has no binary format", name_.c_str()));
    return slot ? *slot : slot.emplace(function);
}

py::Ref Wire::write(Datum value, Format format) {
    const pg::Scratch scratch;
    if (format == Format::text) {
        FmgrInfo *output = prepare(output_, type_.output);
        const OutputSettings settings;
        return py::bytes(pg::to_utf8(pg::guard([&] { return OutputFunctionCall(output, value); })));
    }
    FmgrInfo *send = prepare(send_, type_.send);
    const pg::Utf8Client client;
    const bytea *data = pg::guard([&] { return SendFunctionCall(send, value); });
    return py::bytes({VARDATA(data), VARSIZE(data) - VARHDRSZ});
}

Datum Wire::read(std::string_view data, Format format) {
    if (format == Format::binary)
        return read_binary(data);
    FmgrInfo *input = prepare(input_, type_.input);
    const int encoding = GetDatabaseEncoding() == PG_SQL_ASCII ? PG_SQL_ASCII : PG_UTF8;
    const char *original = terminated_copy(data);
    pg::guard_harmless(
        [&] { pg_verify_mbstr(encoding, original, static_cast<int>(data.size()), false); });
    char *text = terminated_copy(pg::from_utf8(data));
    const InputSettings settings;
    return pg::guard([&] { return InputFunctionCall(input, text, type_.parameter, typmod_); });
}

Datum Wire::read_binary(std::string_view data) {
    FmgrInfo *receive = prepare(receive_, type_.receive);
    StringInfoData buffer{};
    buffer.data = terminated_copy(data);
    buffer.len = static_cast<int>(data.size());
    buffer.maxlen = buffer.len + 1;
    const pg::Utf8Client client;
    const Datum value =
        pg::guard([&] { return ReceiveFunctionCall(receive, &buffer, type_.parameter, typmod_); });
    if (buffer.cursor != buffer.len)
        throw_error(errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
                    errmsg("incorrect binary data format"));
    return value;
}

} // namespace plcpy
