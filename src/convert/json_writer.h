// Two ways to put a JSON document together. Strings are in the database's encoding.
#pragma once

#include "pg/memory.h"

extern "C" {
#include <utils/jsonb.h>
}

namespace plcpy {

// In an object, a call of key() comes before each value.
class JsonWriter {
public:
    JsonWriter() = default;
    JsonWriter(const JsonWriter &) = delete;
    JsonWriter &operator=(const JsonWriter &) = delete;
    virtual ~JsonWriter() = default;

    virtual void null() = 0;
    virtual void boolean(bool value) = 0;
    virtual void number(std::string_view digits) = 0;
    virtual void string(std::string_view text) = 0;
    virtual void key(std::string_view text) = 0;
    virtual void open(bool object) = 0;
    virtual void close(bool object) = 0;
    virtual Datum finish() = 0;
};

// json, spaced as json.dumps does it.
class JsonTextWriter final : public JsonWriter {
public:
    void null() override { add("null"); }
    void boolean(bool value) override { add(value ? "true" : "false"); }
    void number(std::string_view digits) override { add(digits); }
    void string(std::string_view text) override;
    void key(std::string_view text) override;
    void open(bool object) override;
    void close(bool object) override;
    Datum finish() override { return pg::make_varlena(text_); }

private:
    void add(std::string_view value);

    std::string text_;
    bool needs_comma_ = false;
};

class JsonbWriter final : public JsonWriter {
public:
    JsonbWriter() { pending_.reserve(32); }

    void null() override { add(jbvNull, 0); }
    void boolean(bool value) override { add(jbvBool, 0).val.boolean = value; }
    void number(std::string_view digits) override;
    void string(std::string_view text) override;
    void key(std::string_view text) override { string(text); }
    void open(bool) override { starts_.push_back(pending_.size()); }
    void close(bool object) override;
    Datum finish() override;

private:
    JsonbValue &add(jbvType type, size_t size);

    MemoryContext result_memory_ = CurrentMemoryContext;
    pg::Scratch scratch_;
    std::vector<JsonbValue> pending_; // the contents of the open containers, outermost first
    std::vector<size_t> starts_;
    size_t size_ = 0; // no more than the result's
};

} // namespace plcpy
