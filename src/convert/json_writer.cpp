#include "convert/json_writer.h"

#include "pg/numeric.h"

namespace plcpy {
namespace {

// A small Python value can stand for a huge document, by holding one list many times.
void check_size(size_t size, size_t limit, const char *type) {
    if (unlikely(size > limit))
        throw_error(errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                    errmsg("%s value exceeds the maximum of %zu bytes", type, limit));
}

std::string_view key_of(const JsonbPair &pair) {
    return {pair.key.val.string.val, static_cast<size_t>(pair.key.val.string.len)};
}

// jsonb keeps keys by length, then by bytes, and keeps the last of equal ones.
int put_in_order(std::span<JsonbPair> pairs) {
    const auto before = [](const JsonbPair &a, const JsonbPair &b) {
        const std::string_view first = key_of(a), second = key_of(b);
        if (first.size() != second.size())
            return first.size() < second.size();
        const int order = first.compare(second);
        return order != 0 ? order < 0 : a.order > b.order;
    };
    if (!std::ranges::is_sorted(pairs, before))
        std::ranges::sort(pairs, before);
    return static_cast<int>(std::ranges::unique(pairs, {}, key_of).begin() - pairs.begin());
}

} // namespace

void JsonTextWriter::add(std::string_view value) {
    check_size(text_.size() + value.size(), MaxAllocSize, "json");
    if (std::exchange(needs_comma_, true))
        text_ += ", ";
    text_ += value;
}

void JsonTextWriter::string(std::string_view text) {
    constexpr std::string_view special = "\"\\\b\f\n\r\t", letters = "\"\\bfnrt";
    check_size(text_.size() + text.size(), MaxAllocSize, "json");
    add("\"");
    for (const char byte : text) {
        if (static_cast<unsigned char>(byte) >= ' ' && byte != '"' && byte != '\\')
            text_ += byte;
        else if (const size_t index = special.find(byte); index != special.npos)
            text_ += {'\\', letters[index]};
        else
            text_ += {'\\', 'u', '0', '0', "01"[byte / 16], "0123456789abcdef"[byte % 16]};
    }
    text_ += '"';
}

void JsonTextWriter::key(std::string_view text) {
    string(text);
    text_ += ": ";
    needs_comma_ = false;
}

void JsonTextWriter::open(bool object) {
    add(object ? "{" : "[");
    needs_comma_ = false;
}

void JsonTextWriter::close(bool object) {
    text_ += object ? '}' : ']';
    needs_comma_ = true;
}

JsonbValue &JsonbWriter::add(jbvType type, size_t size) {
    check_size(size_ += sizeof(JEntry) + size, JENTRY_OFFLENMASK, "jsonb");
    JsonbValue &value = pending_.emplace_back();
    value.type = type;
    return value;
}

void JsonbWriter::number(std::string_view digits) {
    auto *numeric = reinterpret_cast<Numeric>(DatumGetPointer(pg::parse_numeric(digits)));
    add(jbvNumeric, VARSIZE(numeric)).val.numeric = numeric;
}

void JsonbWriter::string(std::string_view text) {
    auto &string = add(jbvString, text.size()).val.string;
    string.len = static_cast<int>(text.size());
    string.val = pg::allocate(text.size());
    std::ranges::copy(text, string.val);
}

void JsonbWriter::close(bool object) {
    const size_t start = starts_.back();
    const size_t count = (pending_.size() - start) / (object ? 2 : 1);
    JsonbValue container{};
    if (object) {
        auto *pairs = pg::allocate<JsonbPair>(count);
        for (uint32 i = 0; i < count; i++)
            pairs[i] = {pending_[start + 2UL * i], pending_[start + 2UL * i + 1], i};
        container.val.object = {put_in_order({pairs, count}), pairs};
    } else {
        container.val.array = {static_cast<int>(count), pg::allocate<JsonbValue>(count), false};
        std::copy_n(pending_.data() + start, count, container.val.array.elems);
    }
    starts_.pop_back();
    pending_.resize(start);
    add(object ? jbvObject : jbvArray, sizeof(uint32)).val = container.val;
}

Datum JsonbWriter::finish() {
    const pg::UseMemory use(result_memory_);
    return pg::guard([&] { return PointerGetDatum(JsonbValueToJsonb(pending_.data())); });
}

} // namespace plcpy
