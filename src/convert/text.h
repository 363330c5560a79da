// The way into any type: str(value), through the type's input function.
#pragma once

#include "convert/converter.h"

namespace plcpy {

// A fast path derives from this, and leaves it every value that it is not sure of. It then cannot
// differ in its errors.
class InputDumper : public Dumper {
public:
    explicit InputDumper(const Target &target) : target_(target) {}
    NullableDatum dump(PyObject *value) override;

    // `text` is in the database's encoding.
    Datum read(const char *text);

protected:
    const Target &target() const { return target_; }

private:
    Target target_;
    Oid parameter_ = InvalidOid;
    std::optional<pg::Callable> input_;
};

// A dumper whose fast path is `std::optional<Datum> F(PyObject *)`.
template <auto F> DumperPtr fast_dumper(const Target &target, Oid machine_type = InvalidOid) {
    struct Fast : InputDumper {
        using InputDumper::InputDumper;
        NullableDatum dump(PyObject *value) override {
            const std::optional<Datum> result = F(value);
            return likely(result.has_value()) ? datum(*result) : InputDumper::dump(value);
        }
    };
    DumperPtr dumper = std::make_unique<Fast>(target);
    dumper->machine_type = machine_type;
    return dumper;
}

// The str that an input function is given for a value.
py::Ref text_form(PyObject *value, bool native = false);

// Whether it is numpy.ma.masked, which stands for NULL.
bool is_masked(PyObject *value);

} // namespace plcpy
